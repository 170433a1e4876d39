/* The cases of `turntable shaders`: summed, put side by side, and compared. Only pipelines that are `used` count.
 * A statistic's name may hold a dot, so it cannot be part of a path for tt_json_at. */
#pragma once

#include "tools/results/report.h"

/* An integer where the value is one, and null where it is not finite. */
json_t *tt_statistic_json(double value);

/* Each statistic's sum over all executables, by name. A true boolean counts as 1. */
json_t *tt_sum_statistics(const json_t *pipelines);

/* Tables with a column for each case: one for each executable, one for each stage's sums, and one for the totals. */
void tt_print_shader_tables(FILE *out, const json_t *cases);

/* The same in HTML, for entries (entries.h) of one trace on one device. */
void tt_put_shader_tables(FILE *out, const json_t *entries);

/* The statistic by which two cases are judged. */
typedef struct {
    const char *name; /* NULL for the first that the driver lists with "instruction" in its name */
    bool higher_is_better;
} tt_shader_metric;

#define TT_SHADER_METRIC_OPTIONS(metric) \
    {"--statistic", "NAME", "For shaders: the driver's name for it (default: its instruction count)", \
     .value = &(metric)->name}, \
        ((tt_option){"--higher-is-better", NULL, "For shaders: a fall in that statistic is the regression", \
                     .flag = &(metric)->higher_is_better})

/* The name of the metric's statistic, as the case holds it. Fails with the names that it has if it lacks this one. */
const char *tt_find_statistic(const json_t *shader_case, const char *name, tt_error *error);

/* An object with `statistic`, its totals `before` and `after`, `change_percent`, the `verdict` ("worse", "better" or
 * "the same"), all the `totals` that changed, and the `executables` in which the statistic changed, most first. */
json_t *tt_compare_shaders(const json_t *before, const json_t *after, const tt_shader_metric *metric,
                           double threshold_percent, tt_error *error);

/* "Instruction Count goes from 100 to 110 (+10.0%)", and then a line for each of the largest changes. */
void tt_print_shader_comparison(FILE *out, const json_t *comparison);
