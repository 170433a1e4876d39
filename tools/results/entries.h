/* Results of any kind as one list. An entry is a case of `bench` or `shaders`, together with what its result has for
 * all cases: `kind`, `trace`, `device`, `gpu` and so on. A farm's jobs add `status` and `message`. A replay becomes a
 * case of one run. */
#pragma once

#include <string.h>

#include "tools/json/json.h"
#include "tools/os/paths.h"

/* `path` is a JSON file, or a farm's folder. */
tt_path tt_results_file(const char *path);

/* Appends to the array. Each entry gets the path as its `source`. */
bool tt_read_entries(const char *path, json_t *entries, tt_error *error);

/* The same, but it leaves out the slow check that each picture can be decoded. */
bool tt_skim_entries(const char *path, json_t *entries, tt_error *error);

/* The same for a result in memory, which it may change. */
void tt_add_entries(json_t *result, json_t *entries);

/* The file name of its trace. */
const char *tt_entry_trace(const json_t *entry);

static inline bool tt_is_shaders_entry(const json_t *entry)
{
    return !strcmp(tt_json_text_at(entry, "kind"), "shaders");
}

static inline bool tt_entry_passed(const json_t *entry)
{
    const char *status = tt_json_text_at(entry, "status");
    return !*status || !strcmp(status, "passed");
}

static inline bool tt_entry_is_upright(const json_t *entry)
{
    return !strcmp(tt_json_text_at(entry, "transform"), "0");
}

/* Whether its calls were changed, which at the transform of the recording they are not. That need not be upright. */
static inline bool tt_entry_was_turned_by(const json_t *entry, const char *strategy)
{
    return tt_json_at(entry, "plan.0") && !strcmp(tt_json_text_at(entry, "strategy"), strategy);
}

/* Whether it is a job that ran on the farm's own machine. */
static inline bool tt_entry_ran_on_host(const json_t *entry)
{
    const char *target = tt_json_text_at(entry, "target");
    return !strncmp(target, "icd:", 4) || !strncmp(target, "local:", 6);
}

/* As the farm or `replay --check` has judged it. */
bool tt_entry_has_wrong_picture(const json_t *entry);

/* A job that failed only because it got slower still has times that count. One that drew something else has not. */
bool tt_entry_has_valid_times(const json_t *entry);
