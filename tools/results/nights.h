/* Runs of a farm over time. Each run is a night, whenever it was made. */
#pragma once

#include "tools/json/json.h"

/* Reads results as tt_read_entries does, and also folders of farms' folders. The farms come last, oldest first. Unless
 * `keeps_all`, a job loses its pictures, frames and timeline once two later nights have the same job. */
bool tt_read_nights(char **paths, bool keeps_all, json_t *entries, tt_error *error);
