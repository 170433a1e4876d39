/* The parts of an answer (answer.h) in words, for both the page and the terminal. None is safe to print as it is. */
#pragma once

#include "tools/os/paths.h"
#include "tools/results/answer.h"

/* "frame time", "GPU time" and so on. */
const char *tt_metric_phrase(const char *metric);

/* "+1.0% to +2.5%", or "no interval". */
tt_path tt_interval_phrase(const json_t *change);

/* "+1.7%, the same". */
tt_path tt_cost_phrase(const json_t *change);

/* "saves 6.2%", "loses 1.0%, about the same" and the like; and the interval of that number. */
tt_path tt_saving_phrase(const json_t *saving);
tt_path tt_saving_interval_phrase(const json_t *saving);

/* What else is known of a saving, by heading: each trace's, the frame rates, power and so on. Each member is a list of
 * a text and, if it has one, its interval. */
json_t *tt_saving_figures(const json_t *saving);

/* Why no device has a saving. */
const char *tt_saving_advice(const tt_answer *answer);

/* "lap.ttr at 90 by shader", or "lap.ttr upright". */
tt_path tt_entry_phrase(const json_t *entry);

/* "lap.ttr upright draws a different picture; likewise 3 more cases". */
tt_path tt_failure_phrase(const json_t *failure);

/* "lap.ttr upright: frame time +12.0% (+9.1% to +15.0%) from nights/mon to nights/tue". */
tt_path tt_step_phrase(const tt_answer *answer, const json_t *step);

/* "; likewise 3 more cases", for all of the list but its first. */
tt_path tt_others_phrase(const json_t *list);
