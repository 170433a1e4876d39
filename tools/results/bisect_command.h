/* The command of `turntable bisect` that finds the cause of a step (steps.h). */
#pragma once

#include "tools/results/comparison.h"

/* Those variables of this process's environment that choose or tune a driver, as an object. */
json_t *tt_driver_settings_json(void);

/* Adds `cause`, which says what changed between the two jobs, and `bisect`, a line for a shell. Where the results do
 * not know the builds, `bisect_needs` says what the user has to supply. */
void tt_add_bisect_command(json_t *step, const json_t *before, const json_t *after,
                           const tt_comparison_options *options);
