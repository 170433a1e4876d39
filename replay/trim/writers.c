#include "replay/trim/writers.h"

size_t tt_first_ending_after(const tt_writers *list, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (list->items[middle].bytes.end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool tt_overwrite(tt_writers *list, size_t first, size_t after, tt_written fresh)
{
    tt_written parts[3];
    size_t count = 0, tail = list->count - after;
    if (first < after && list->items[first].bytes.begin < fresh.bytes.begin)
        parts[count++] = (tt_written){{list->items[first].bytes.begin, fresh.bytes.begin}, list->items[first].writer};
    parts[count++] = fresh;
    if (first < after && list->items[after - 1].bytes.end > fresh.bytes.end)
        parts[count++] =
            (tt_written){{fresh.bytes.end, list->items[after - 1].bytes.end}, list->items[after - 1].writer};
    while (list->count < first + count + tail)
        if (!TT_APPEND(list, fresh))
            return false;
    memmove(list->items + first + count, list->items + after, tail * sizeof fresh);
    memcpy(list->items + first, parts, count * sizeof fresh);
    list->count = first + count + tail;
    return true;
}
