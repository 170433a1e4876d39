#include "replay/trim/writers.h"

bool tt_overwrite(tt_writers *list, size_t first, size_t after, tt_written fresh)
{
    tt_written parts[3];
    size_t count = 0;
    if (first < after && list->items[first].bytes.begin < fresh.bytes.begin)
        parts[count++] = (tt_written){{list->items[first].bytes.begin, fresh.bytes.begin}, list->items[first].writer};
    parts[count++] = fresh;
    if (first < after && list->items[after - 1].bytes.end > fresh.bytes.end)
        parts[count++] =
            (tt_written){{fresh.bytes.end, list->items[after - 1].bytes.end}, list->items[after - 1].writer};
    return TT_SPLICE(list, first, after, parts, count);
}
