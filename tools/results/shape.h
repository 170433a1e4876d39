/* Result files come from other machines, so what is read from one is checked first. */
#pragma once

#include "tools/json/json.h"

/* Fails unless the entry (entries.h) has the members that it needs, with the right types. The error names `file` and
 * the member. */
bool tt_check_members(const json_t *entry, const char *file, tt_error *error);

/* Fails unless each of its pictures can be decoded. */
bool tt_check_pictures(const json_t *entry, const char *file, tt_error *error);

static inline bool tt_check_entry(const json_t *entry, const char *file, tt_error *error)
{
    return tt_check_members(entry, file, error) && tt_check_pictures(entry, file, error);
}
