#pragma once

#include "tests/suites/harness.h"

/* The number of recorded bytes within a range of any allocation, from the second frame on. */
static inline json_int_t bytes_written_within(json_int_t begin, json_int_t end)
{
    json_int_t total = 0;
    char *lines = MUST_RUN("turntable dump trace.ttr --frames 2-1000 | sed -n /ttWriteMemory/p").out;
    for (const char *line; (line = strsep(&lines, "\n")) && *line;) {
        json_t *call = json_loads(line, 0, NULL), *runs = json_at(call, "args.pRuns");
        json_int_t at = json_integer_value(json_at(call, "args.offset"));
        for (size_t i = 0; i < json_array_size(runs); i++) {
            json_int_t start = at + json_integer_value(json_at(json_array_get(runs, i), "gap"));
            at = start + json_integer_value(json_at(json_array_get(runs, i), "size"));
            total += TT_MAX(TT_MIN(at, end) - TT_MAX(start, begin), 0);
        }
        json_decref(call);
    }
    return total;
}
