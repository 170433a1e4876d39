#include "tools/measure/clocks.h"

#include <stdlib.h>

#include "tools/measure/statistics.h"
#include "tools/measure/sysfs.h"

#define HIGHEST_MHZ 1e5
#define LEAST_MOVE 0.02 /* of the usual clock; the steps of a frequency table are larger */

tt_clock_files tt_find_clock_files(void)
{
    static const struct {
        const char *pattern;
        double unit;
    } places[] = {{"class/kgsl/kgsl-3d0/gpuclk", 1e6},
                  {"class/devfreq/*gpu*/cur_freq", 1e6},
                  {"class/devfreq/*mali*/cur_freq", 1e6},
                  {"class/drm/card*/device/hwmon/hwmon*/freq1_input", 1e6},
                  {"class/drm/card*/gt_cur_freq_mhz", 1}};
    tt_clock_files files = {.cpu_files = tt_sysfs_find("devices/system/cpu/cpu[0-9]*/cpufreq/scaling_cur_freq")};
    for (size_t i = 0; files.gpu_unit == 0 && i < TT_COUNT(places); i++) {
        if (tt_sysfs_highest(places[i].pattern, places[i].unit, HIGHEST_MHZ) >= 0) {
            files.gpu_files = tt_sysfs_find(places[i].pattern);
            files.gpu_unit = places[i].unit;
        }
    }
    return files;
}

void tt_clock_files_free(tt_clock_files *files)
{
    globfree(&files->gpu_files);
    globfree(&files->cpu_files);
}

static void merge(tt_clock_samples *samples, tt_clock_samples more)
{
    if (more.count)
        *samples =
            (tt_clock_samples){samples->count ? TT_MIN(samples->low, more.low) : more.low,
                               TT_MAX(samples->high, more.high), samples->sum + more.sum, samples->count + more.count};
}

static tt_clock_samples sample(const glob_t *files, double unit)
{
    double mhz = tt_sysfs_highest_in(files, unit, HIGHEST_MHZ);
    return (tt_clock_samples){mhz, mhz, mhz, mhz >= 0};
}

void tt_sample_clocks(const tt_clock_files *files, tt_run_clocks *clocks)
{
    merge(&clocks->gpu, sample(&files->gpu_files, files->gpu_unit));
    merge(&clocks->cpu, sample(&files->cpu_files, 1e3));
}

void tt_merge_clocks(tt_run_clocks *clocks, const tt_run_clocks *more)
{
    merge(&clocks->gpu, more->gpu);
    merge(&clocks->cpu, more->cpu);
}

static json_t *mean_json(const tt_clock_samples *samples)
{
    return samples->count ? json_real(samples->sum / samples->count) : json_null();
}

void tt_set_clock_means(json_t *object, const tt_run_clocks *clocks)
{
    json_object_set_new(object, "gpu_mhz", mean_json(&clocks->gpu));
    json_object_set_new(object, "cpu_mhz", mean_json(&clocks->cpu));
}

static double usual_mhz(const tt_run_clocks *runs, size_t count, bool of_gpu)
{
    tt_samples means = {0};
    for (size_t i = 0; i < count; i++) {
        const tt_clock_samples *samples = of_gpu ? &runs[i].gpu : &runs[i].cpu;
        if (samples->count && !TT_APPEND(&means, samples->sum / samples->count))
            break;
    }
    double median = tt_quantile(means.items, means.count, 0.5);
    free(means.items);
    return median;
}

static bool has_moved(const tt_clock_samples *samples, double usual)
{
    return samples->count && TT_MAX(samples->high, usual) - TT_MIN(samples->low, usual) > LEAST_MOVE * usual;
}

static json_t *range_json(const tt_clock_samples *samples)
{
    return samples->count ? json_pack("[ff]", samples->low, samples->high) : json_null();
}

json_t *tt_run_clocks_json(const tt_run_clocks *runs, size_t count, bool cpu_counts, size_t *moved_count)
{
    json_t *list = json_array();
    double usual_gpu = usual_mhz(runs, count, true), usual_cpu = usual_mhz(runs, count, false);
    *moved_count = 0;
    TT_FOR_EACH_OF (run, runs, count) {
        bool moved = has_moved(&run->gpu, usual_gpu) || (cpu_counts && has_moved(&run->cpu, usual_cpu));
        json_t *entry = json_pack("{so so sb}", "gpu_mhz_range", range_json(&run->gpu), "cpu_mhz_range",
                                  range_json(&run->cpu), "moved", moved);
        tt_set_clock_means(entry, run);
        json_array_append_new(list, entry);
        *moved_count += moved;
    }
    return list;
}
