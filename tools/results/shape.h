/* Result files come from other machines, so what is read from one is checked first. */
#pragma once

#include "tools/json/json.h"

/* Fails unless the entry (entries.h) has the members that it needs, with the right types. The error names `file` and
 * the member. */
bool tt_check_entry(const json_t *entry, const char *file, tt_error *error);
