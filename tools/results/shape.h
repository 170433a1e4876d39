/* Result files come from other machines, so what is read from one is checked first. */
#pragma once

#include "tools/json/json.h"

/* Fails, naming `file` and the member, unless the entry (entries.h) has the members that it needs, of the right kinds.
 */
bool tt_check_entry(const json_t *entry, const char *file, tt_error *error);
