/* The two filters, each with its inverse. */
#include "format/container/packing.h"

#include "format/util/map.h"

void tt_filter_texels(const uint8_t *texels, size_t size, uint8_t *out)
{
    const uint8_t *last = (const uint8_t[4]){0};
    for (const uint8_t *end = texels + size; texels < end; last = texels, texels += 4, out += 4) {
        int green = texels[1] - last[1];
        out[0] = (uint8_t)(texels[0] - last[0] - green);
        out[1] = (uint8_t)green;
        out[2] = (uint8_t)(texels[2] - last[2] - green);
        out[3] = (uint8_t)(texels[3] - last[3]);
    }
}

void tt_restore_texels(uint8_t *texels, size_t size)
{
    const uint8_t *last = (const uint8_t[4]){0};
    for (const uint8_t *end = texels + size; texels < end; last = texels, texels += 4) {
        texels[0] = (uint8_t)(texels[0] + last[0] + texels[1]);
        texels[2] = (uint8_t)(texels[2] + last[2] + texels[1]);
        texels[1] = (uint8_t)(texels[1] + last[1]);
        texels[3] = (uint8_t)(texels[3] + last[3]);
    }
}

/* Adds `sign` times the arguments of the previous record with the same command and length to each record's. When `out`
 * is `records`, that previous record has been changed already, which is what undoes the filter. */
static bool add_previous_arguments(const uint8_t *records, size_t size, int sign, uint8_t *out)
{
    tt_map latest = {0};
    bool has_memory = true;
    tt_cursor in = tt_cursor_over(records, size);
    for (tt_record record; has_memory && tt_take_record(&in, &record);) {
        if (tt_carries_upload(record.command))
            continue;
        const uint8_t *arguments = record.arguments.at;
        size_t length = tt_remaining(&record.arguments);
        uint64_t shape = tt_take_varint(&(tt_cursor){record.bytes, arguments, false}) << 32 | length;
        const uint8_t *previous = tt_map_find(&latest, shape);
        uint8_t *changed = out + (arguments - records);
        for (size_t i = 0; previous && i < length; i++)
            changed[i] = (uint8_t)(arguments[i] + sign * previous[i]);
        has_memory = tt_map_set(&latest, shape, (uintptr_t)arguments);
    }
    tt_map_free(&latest, NULL);
    return has_memory;
}

bool tt_filter_records(const tt_buffer *records, tt_buffer *out)
{
    out->size = 0;
    return tt_buffer_append(out, records->data, records->size) &&
           add_previous_arguments(records->data, records->size, -1, out->data);
}

bool tt_restore_records(uint8_t *records, size_t size)
{
    return add_previous_arguments(records, size, 1, records);
}
