/* Entries (entries.h) for people and for other tools. */
#pragma once

#include "tools/json/json.h"

typedef void tt_entries_writer(FILE *out, const json_t *entries, tt_error *error);

tt_entries_writer tt_write_page;
tt_entries_writer tt_write_csv;        /* a row for each frame */
tt_entries_writer tt_write_shader_csv; /* a row for each statistic of each executable */
tt_entries_writer tt_write_timeline;   /* frames and passes as Chrome's trace events, which Perfetto opens */

/* Does nothing if `path` is NULL. */
bool tt_write_entries(tt_entries_writer *writer, const json_t *entries, const char *path, tt_error *error);
