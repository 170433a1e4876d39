/* Which entries (entries.h) belong together, and what people call them. */
#pragma once

#include "tools/json/json.h"
#include "tools/os/paths.h"

/* Returns shallow copies of the entries, whose farms have to be oldest first. Each copy also has:
 *
 *   number           its place in the list
 *   row              its device, and how frames were presented if the entries differ in that
 *   trace_name       its trace, which stays the same when the game is recorded again under that name
 *   case             its transform and the strategy that was asked for
 *   figure           all three. A job shares this with the same job of other nights.
 *   repeats_upright  true if its file has an earlier upright case of the same trace and device */
json_t *tt_label_entries(const json_t *entries);

/* "90 by shader", with the strategy that was used; or "upright". */
tt_path tt_case_title(const json_t *entry);
