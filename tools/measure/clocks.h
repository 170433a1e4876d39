/* The clocks of the GPU and the CPU while they work. An idle processor's clock says nothing about a run. */
#pragma once

#include <glob.h>
#include <jansson.h>

#include "format/util/buffer.h"

/* In MHz. All zeros is no sample. */
typedef struct {
    double low, high, sum;
    uint32_t count;
} tt_clock_samples;

typedef struct {
    tt_clock_samples gpu, cpu; /* the CPU's is that of its fastest core */
} tt_run_clocks;

/* The files are found once, since a sample is taken beside a timed run. */
typedef struct {
    glob_t gpu_files, cpu_files;
    double gpu_unit;
} tt_clock_files;

tt_clock_files tt_find_clock_files(void);
void tt_clock_files_free(tt_clock_files *files);

/* Any thread may call it. */
void tt_sample_clocks(const tt_clock_files *files, tt_run_clocks *clocks);

/* Adds the samples of `more`. */
void tt_merge_clocks(tt_run_clocks *clocks, const tt_run_clocks *more);

/* Sets `gpu_mhz` and `cpu_mhz` to the means, or to null. */
void tt_set_clock_means(json_t *object, const tt_run_clocks *clocks);

/* For each run: those means, the range of each clock, and whether one `moved`, within the run or against the others.
 * The CPU's counts only if `cpu_counts`. `moved_count` gets the number of such runs. */
json_t *tt_run_clocks_json(const tt_run_clocks *runs, size_t count, bool cpu_counts, size_t *moved_count);
