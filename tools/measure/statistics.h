/* Runs are the samples, since the frames within a run are not independent. docs/measuring.md has the reasoning. */
#pragma once

#include <jansson.h>

#include "format/util/buffer.h"

/* In the order they were taken. Release them with free(samples.items). */
typedef TT_ARRAY(double) tt_samples;

/* The numbers in a JSON array. */
tt_samples tt_samples_from_json(const json_t *array);
json_t *tt_samples_json(const tt_samples *samples);

double tt_mean(const double *values, size_t count);
double tt_deviation(const double *values, size_t count);

/* Sorts the values. 0 if there are none. */
double tt_quantile(double *values, size_t count, double share);

/* Student's t that leaves this much of the distribution in each tail. */
double tt_critical_t(double degrees, double tail);

/* Half the width of the mean's confidence interval, which leaves `tail` on each side. Infinite for fewer than two. */
double tt_margin(const tt_samples *samples, double tail);
#define TT_TAIL_OF_95 0.025

/* `mean`, its 95% interval as `low` and `high`, and the `runs`. A JSON null if there are none. */
json_t *tt_mean_of_runs_json(const tt_samples *runs);

typedef enum { TT_SAME, TT_SLOWER, TT_FASTER, TT_UNCLEAR } tt_time_verdict;

extern const char *const tt_time_verdict_names[4];

/* As shares: 0.05 is 5% slower. */
typedef struct {
    double change, low, high;
    tt_time_verdict verdict;
} tt_change;

/* Fills in the verdict, from the change and its interval. */
tt_change tt_judge_change(tt_change change, double threshold);

/* The interval is Welch's at 95%, widened by `drift`, or by as much as either side wandered while it was taken. */
tt_change tt_compare_samples(const tt_samples *before, const tt_samples *after, double threshold, double drift);
