/* Allocations whose failure no caller checks: those inside jansson, and notes. After one has failed, no result can be
 * trusted to be complete, so none is written, and the command ends as out of memory. */
#pragma once

#include "format/util/error.h"

/* Call it before any JSON is made. */
void tt_watch_json_allocations(void);

void tt_mark_allocation_failed(void);

/* False if one has failed. That error then replaces any other, which may only be its consequence. */
bool tt_check_allocations(tt_error *error);
