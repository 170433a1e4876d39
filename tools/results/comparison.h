/* Comparing the times and the pictures of two entries. */
#pragma once

#include <string.h>

#include "tools/json/json.h"
#include "tools/measure/statistics.h"
#include "tools/pictures/verdict.h"

#define TT_DEFAULT_THRESHOLD 3.0 /* percent */
#define TT_DEFAULT_DRIFT 2.0

typedef struct {
    const char *metric;            /* frame_ms, gpu_ms or cpu_ms */
    double threshold, drift;       /* percent */
    bool measures_drift;           /* and adds that to `drift` */
    const tt_tolerance *tolerance; /* or NULL for that of tt_tolerance_between */
    const char *difference_prefix; /* of the paths of difference images, or NULL for none */
} tt_comparison_options;

#define TT_USUAL_COMPARISON \
    ((tt_comparison_options){"frame_ms", TT_DEFAULT_THRESHOLD, TT_DEFAULT_DRIFT, .measures_drift = true})

static inline bool tt_has_verdict(const json_t *comparison, tt_time_verdict verdict)
{
    return !strcmp(tt_json_text_at(comparison, "verdict"), tt_time_verdict_names[verdict]);
}

/* Turns "frame", "gpu" or "cpu" into the key of that time in an entry. NULL means "frame". */
bool tt_parse_time_key(const char *option, const char *text, const char **key, tt_error *error);

/* An object with `verdict`, `change_percent`, `low_percent`, `high_percent`, and the `frames` and `passes` that moved.
 * A mean that is not known is NaN. */
json_t *tt_change_json(const json_t *before, const json_t *after, const tt_comparison_options *options, tt_change time,
                       double before_ms, double after_ms);

/* That object for the entries' own runs, with `drift_percent` and `drift_source`. */
json_t *tt_compare_times(const json_t *before, const json_t *after, const tt_comparison_options *options);

/* The same for two cases of one `bench`. They took turns, so their runs are paired, and there is no drift to allow for.
 */
json_t *tt_compare_turns(const json_t *before, const json_t *after, const tt_comparison_options *options);

/* Adds `pictures` and `pictures_differ` to it. */
void tt_add_picture_comparisons(json_t *comparison, const json_t *before, const json_t *after,
                                const tt_comparison_options *options, tt_error *error);

/* tt_compare_times and tt_add_picture_comparisons. */
json_t *tt_compare_entries(const json_t *before, const json_t *after, const tt_comparison_options *options,
                           tt_error *error);

/* The passes that both have and whose time changed, largest change first. */
json_t *tt_moved_passes(const json_t *before, const json_t *after, double threshold_percent);

void tt_print_moved(FILE *out, const json_t *moved);

/* What follows the verdict of a comparison: its times, what moved, and its pictures. */
void tt_print_comparison(FILE *out, const json_t *comparison);

/* The exit status for it. */
tt_status tt_status_of_comparison(const json_t *comparison);
