/* What turning costs on each device, and what pre-rotation saves. docs/report.md has the rules and the members. */
#pragma once

#include "tools/results/comparison.h"

/* Each takes labelled entries (labels.h) of one device. A change has `verdict`, `change_percent`, `low_percent`,
 * `high_percent`, `before_ms` and `after_ms`. It sums up its `parts`, which are changes between two entries. */

/* A list with a change for each transform and strategy, against upright. */
json_t *tt_costs_against_upright(const json_t *entries, const tt_comparison_options *options);

/* The change from frames that a compositor turns to frames that the best `strategy` pre-rotates. NULL if the entries
 * have no such pair. `in_full` adds the changes in other figures than the metric. */
json_t *tt_saving_of_pre_rotation(const json_t *entries, const tt_comparison_options *options, bool in_full);
