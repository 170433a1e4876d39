#include "tools/measure/statistics.h"

#include <math.h>
#include <stdlib.h>

#include "format/util/error.h"
#include "tools/json/json.h"

#define FEWEST_RUNS 3

const char *const tt_time_verdict_names[4] = {"the same", "slower", "faster", "not enough data"};

tt_samples tt_samples_from_json(const json_t *array)
{
    tt_samples samples = {0};
    for (size_t i = 0; i < json_array_size(array); i++)
        if (json_is_number(json_array_get(array, i)) &&
            !TT_APPEND(&samples, json_number_value(json_array_get(array, i))))
            break;
    return samples;
}

json_t *tt_samples_json(const tt_samples *samples)
{
    json_t *array = json_array();
    TT_FOR_EACH (value, samples)
        json_array_append_new(array, tt_json_ms(*value));
    return array;
}

double tt_mean(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return count ? sum / (double)count : 0;
}

double tt_deviation(const double *values, size_t count)
{
    double mean = tt_mean(values, count), sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (values[i] - mean) * (values[i] - mean);
    return count > 1 ? sqrt(sum / (double)(count - 1)) : 0;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double tt_quantile(double *values, size_t count, double share)
{
    if (!count)
        return 0;
    qsort(values, count, sizeof *values, ascending);
    double place = share * (double)(count - 1);
    size_t below = (size_t)place, above = TT_MIN(below + 1, count - 1);
    return values[below] + (values[above] - values[below]) * (place - (double)below);
}

/* With t = sqrt(degrees) tan(angle), the density is a power of the angle's cosine. It is summed from the tail in. */
double tt_critical_t(double degrees, double tail)
{
    const int steps = 20000;
    double step = M_PI / 2 / steps, scale = exp(lgamma((degrees + 1) / 2) - lgamma(degrees / 2)) / sqrt(M_PI);
    for (int i = steps; i > 0; i--) {
        double slice = scale * pow(cos((i - 0.5) * step), degrees - 1) * step;
        if (slice >= tail)
            return sqrt(degrees) * tan((i - tail / slice) * step);
        tail -= slice;
    }
    return 0;
}

double tt_margin(const tt_samples *samples, double tail)
{
    double count = (double)samples->count;
    return count < 2 ? INFINITY
                     : tt_critical_t(count - 1, tail) * tt_deviation(samples->items, samples->count) / sqrt(count);
}

typedef struct {
    double mean;
    double variance; /* of the mean, as a share of it */
    double degrees;
    double wander; /* between the first and the second half, as a share */
} side;

static side side_of(const tt_samples *samples)
{
    size_t count = samples->count, half = count / 2;
    double mean = tt_mean(samples->items, count), spread = tt_deviation(samples->items, count) / mean;
    return (side){mean, spread * spread / (double)count, (double)count - 1,
                  fabs(tt_mean(samples->items, half) - tt_mean(samples->items + half, count - half)) / mean};
}

tt_change tt_judge_change(tt_change change, double threshold)
{
    change.verdict = TT_UNCLEAR;
    if (change.change > threshold && change.low > 0)
        change.verdict = TT_SLOWER;
    else if (change.change < -threshold && change.high < 0)
        change.verdict = TT_FASTER;
    else if (fabs(change.change) <= threshold && change.high < 2 * threshold && change.low > -2 * threshold)
        change.verdict = TT_SAME;
    return change;
}

tt_change tt_compare_samples(const tt_samples *before, const tt_samples *after, double threshold, double drift)
{
    double old_mean = tt_mean(before->items, before->count), new_mean = tt_mean(after->items, after->count);
    if (!(old_mean > 0 && new_mean > 0))
        return (tt_change){0, -1, INFINITY, TT_UNCLEAR};
    if (before->count < FEWEST_RUNS || after->count < FEWEST_RUNS)
        return (tt_change){new_mean / old_mean - 1, -1, INFINITY, TT_UNCLEAR};
    side a = side_of(before), b = side_of(after);
    double variance = a.variance + b.variance, margin = TT_MAX(drift, TT_MAX(a.wander, b.wander));
    if (variance > 1e-18)
        margin += sqrt(variance) *
                  tt_critical_t(variance * variance /
                                    (a.variance * a.variance / a.degrees + b.variance * b.variance / b.degrees),
                                0.025);
    double ratio = b.mean / a.mean;
    return tt_judge_change((tt_change){ratio - 1, ratio * exp(-margin) - 1, ratio * exp(margin) - 1, TT_UNCLEAR},
                           threshold);
}

json_t *tt_mean_of_runs_json(const tt_samples *runs)
{
    double mean = tt_mean(runs->items, runs->count), margin = tt_margin(runs, TT_TAIL_OF_95);
    return !runs->count ? json_null()
                        : json_pack("{so so so so}", "mean", tt_json_ms(mean), "low", tt_json_ms(mean - margin), "high",
                                    tt_json_ms(mean + margin), "runs", tt_samples_json(runs));
}
