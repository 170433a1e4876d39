/* The parts of an answer (answer.h) in words, for both the page and the terminal. None is safe to print as it is. */
#pragma once

#include "tools/os/paths.h"
#include "tools/results/answer.h"

/* "frame time", "GPU time" or "CPU time". */
const char *tt_metric_phrase(const char *metric);

/* "+1.0% to +2.5%", or "no interval". A `sign` of -1 gives that of a saving. */
tt_path tt_interval_phrase(const json_t *change, double sign);

/* "saves 6.2%", or the like. */
tt_path tt_saving_phrase(const json_t *saving);

/* The strategy, the frame rates, and what else is known: GPU time, power, missed refreshes. */
tt_path tt_saving_details(const json_t *saving);

/* What to measure, so that the results say what pre-rotation saves. */
extern const char tt_saving_advice[];

/* "lap.ttr at 90 by shader", or "lap.ttr upright". */
tt_path tt_entry_phrase(const json_t *entry);

/* "lap.ttr upright draws a different picture; likewise 3 more cases". */
tt_path tt_failure_phrase(const json_t *failure);

/* "lap.ttr upright: frame time +12.0% (+9.1% to +15.0%) from nights/mon to nights/tue". */
tt_path tt_step_phrase(const tt_answer *answer, const json_t *step);
