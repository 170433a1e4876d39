/* Entries (entries.h) for people and for other tools. */
#pragma once

#include "tools/json/json.h"

typedef bool tt_entries_writer(FILE *out, const json_t *entries, tt_error *error);

/* A page; a row for each frame; and the passes as Chrome's trace events, which Perfetto opens. */
tt_entries_writer tt_write_page, tt_write_csv, tt_write_timeline;

/* Does nothing if `path` is NULL. */
bool tt_write_entries(tt_entries_writer *writer, const json_t *entries, const char *path, tt_error *error);
