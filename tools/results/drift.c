#include "tools/results/drift.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/measure/statistics.h"

/* Heat says only that a device may have throttled, and not by how much. These are an allowance. */
#define HARMLESS_DEGREES 5
#define SHARE_PER_DEGREE 0.01

/* Over the elements of a list that have that number. NaN if none has. */
static double mean_in(const json_t *entry, const char *list, const char *key)
{
    double sum = 0, count = 0;
    TT_FOR_EACH_JSON (each, tt_json_at(entry, list)) {
        sum += tt_json_number_at(each, key);
        count += json_is_number(tt_json_at(each, key));
    }
    return count > 0 ? sum / count : NAN;
}

static bool is_spent_on_cpu(const json_t *entry, const char *metric)
{
    return json_is_true(tt_json_at(entry, "software_gpu")) || !strcmp(metric, "cpu_ms") ||
           (!strcmp(metric, "frame_ms") && strcmp(tt_json_text_at(entry, "limited_by"), "gpu") != 0);
}

typedef struct {
    tt_drift largest;
    double direction;
} drift_search;

/* `slowing` is below 0 where the machine got faster. Either number is NaN if it was not measured. */
static void consider(drift_search *search, double slowing, double margin, const char *source)
{
    double share = margin + (slowing * search->direction < 0 ? 0 : fabs(slowing));
    if (isfinite(share) && share > search->largest.share)
        search->largest = (tt_drift){share, source};
}

/* Work on the CPU suffers all that the yardstick does, so there its whole interval counts. A GPU shares only the heat
 * with it, and not the scatter of a CPU's governor and scheduler. */
static void consider_yardstick(drift_search *search, const json_t *before, const json_t *after, bool on_cpu)
{
    const char *path = on_cpu ? "yardstick.wall_ms" : "yardstick.cpu_ms";
    tt_samples olds = tt_samples_from_json(tt_json_at(before, path)),
               news = tt_samples_from_json(tt_json_at(after, path));
    tt_change found = tt_compare_samples(&olds, &news, 0, 0);
    double medians = tt_quantile(news.items, news.count, 0.5) / tt_quantile(olds.items, olds.count, 0.5);
    free(olds.items);
    free(news.items);
    if (on_cpu)
        consider(search, log1p(found.change), log1p(found.high) - log1p(found.change), "yardstick");
    else if (isfinite(found.high))
        consider(search, log(medians), 0, "yardstick");
}

tt_drift tt_drift_between(const json_t *before, const json_t *after, const char *metric, double least, double direction)
{
    drift_search search = {{-1, "assumed"}, direction};
    /* Between two kinds of device, a difference in speed is the very thing to be found. */
    if (tt_json_same_at(before, after, "gpu.vendor_id") && tt_json_same_at(before, after, "gpu.device_id")) {
        bool on_cpu = is_spent_on_cpu(before, metric) || is_spent_on_cpu(after, metric);
        double clock = log(mean_in(before, "clocks", "gpu_mhz") / mean_in(after, "clocks", "gpu_mhz"));
        double degrees = mean_in(after, "sensors", "temperature_c") - mean_in(before, "sensors", "temperature_c");
        if (strcmp(metric, "cpu_ms") != 0 && !json_is_true(tt_json_at(after, "software_gpu")))
            consider(&search, clock, 0, "gpu_clock");
        if (on_cpu || !isfinite(clock))
            consider_yardstick(&search, before, after, on_cpu);
        if (!on_cpu && !isfinite(clock) && fabs(degrees) > HARMLESS_DEGREES)
            consider(&search, (degrees - copysign(HARMLESS_DEGREES, degrees)) * SHARE_PER_DEGREE, 0, "temperature");
    }
    return (tt_drift){fmax(search.largest.share, 0) + least, search.largest.source};
}
