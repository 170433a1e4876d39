/* The limits on the GPU's frequency in sysfs: those of Qualcomm's kgsl driver, or else of devfreq. */
#pragma once

#include <stdint.h>

#include "tools/os/paths.h"

typedef struct {
    const char *name, *pattern, *min_file, *max_file, *frequencies_file;
    bool has_power_levels; /* a limit is an index into the list of frequencies, and not in Hz */
} tt_gpu_interface;

typedef struct {
    const tt_gpu_interface *interface; /* NULL if there is none */
    tt_path folder;
} tt_gpu_control;

/* As the files hold them. `min` is the limit at the slow end, which is the higher power level. */
typedef struct {
    uint64_t min, max;
} tt_gpu_limits;

tt_gpu_control tt_find_gpu_control(void);

/* False, with errno, unless both can be read and written. */
bool tt_read_gpu_limits(const tt_gpu_control *control, tt_gpu_limits *limits);

/* False, with errno, if the kernel refuses. It may also clamp them, which only reading them again shows. */
bool tt_write_gpu_limits(const tt_gpu_control *control, tt_gpu_limits limits);

/* What has to be written later to undo a change, given the limits that were read. It may clear the limits. */
tt_gpu_limits tt_requested_gpu_limits(const tt_gpu_control *control, tt_gpu_limits shown);

/* The available frequency that is nearest to `wanted_hz`, or for 0 the middle one, and the limit that stands for it.
 * Returns 0 if none is listed. */
uint64_t tt_choose_gpu_frequency(const tt_gpu_control *control, uint64_t wanted_hz, uint64_t *limit);
