#include "tools/measure/gpu_limits.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/measure/sysfs.h"

#define MOST_FREQUENCIES 64

/* A devfreq device is named after its node in the device tree. Others with "gpu" in the name are buses. */
static const tt_gpu_interface interfaces[] = {
    {"kgsl", "class/kgsl/kgsl-3d0", "min_pwrlevel", "max_pwrlevel", "gpu_available_frequencies", true},
    {"devfreq", "class/devfreq/*.gpu", "min_freq", "max_freq", "available_frequencies", false},
    {"devfreq", "class/devfreq/*.mali", "min_freq", "max_freq", "available_frequencies", false},
};

tt_gpu_control tt_find_gpu_control(void)
{
    tt_gpu_control control = {0};
    for (size_t i = 0; !control.interface && i < TT_COUNT(interfaces); i++) {
        glob_t folders = tt_sysfs_find(interfaces[i].pattern);
        if (folders.gl_pathc)
            control = (tt_gpu_control){&interfaces[i], tt_format_path("%s", folders.gl_pathv[0])};
        globfree(&folders);
    }
    return control;
}

static tt_path path_of(const tt_gpu_control *control, const char *file)
{
    return tt_format_path("%s/%s", control->folder.text, file);
}

static bool read_limit(const tt_gpu_control *control, const char *file, uint64_t *limit)
{
    FILE *stream = fopen(path_of(control, file).text, "r+e");
    if (!stream)
        return false;
    bool has_number = fscanf(stream, "%" SCNu64, limit) == 1;
    fclose(stream);
    errno = EINVAL;
    return has_number;
}

static bool write_limit(const tt_gpu_control *control, const char *file, uint64_t limit)
{
    char text[32];
    int length = snprintf(text, sizeof text, "%" PRIu64 "\n", limit);
    int descriptor = open(path_of(control, file).text, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    bool is_written = write(descriptor, text, (size_t)length) == length;
    return close(descriptor) == 0 && is_written;
}

bool tt_read_gpu_limits(const tt_gpu_control *control, tt_gpu_limits *limits)
{
    return read_limit(control, control->interface->min_file, &limits->min) &&
           read_limit(control, control->interface->max_file, &limits->max);
}

/* kgsl clamps a limit that would cross the other, and devfreq in older kernels refuses it. Writing the minimum both
 * before and after the maximum works in either direction. */
bool tt_write_gpu_limits(const tt_gpu_control *control, tt_gpu_limits limits)
{
    write_limit(control, control->interface->min_file, limits.min);
    return write_limit(control, control->interface->max_file, limits.max) &&
           write_limit(control, control->interface->min_file, limits.min);
}

/* devfreq shows the tightest of all requests, such as that of thermal throttling. Writing that back would throttle the
 * GPU for good. Zero withdraws the user's request, so a limit that it does not move was not the user's. */
tt_gpu_limits tt_requested_gpu_limits(const tt_gpu_control *control, tt_gpu_limits shown)
{
    tt_gpu_limits others;
    if (control->interface->has_power_levels || !tt_write_gpu_limits(control, (tt_gpu_limits){0, 0}) ||
        !tt_read_gpu_limits(control, &others))
        return shown;
    return (tt_gpu_limits){shown.min == others.min ? 0 : shown.min, shown.max == others.max ? 0 : shown.max};
}

static uint64_t distance(uint64_t a, uint64_t b)
{
    return TT_MAX(a, b) - TT_MIN(a, b);
}

uint64_t tt_choose_gpu_frequency(const tt_gpu_control *control, uint64_t wanted_hz, uint64_t *limit)
{
    tt_path list = tt_sysfs_text(path_of(control, control->interface->frequencies_file).text);
    uint64_t hz[MOST_FREQUENCIES];
    size_t count = 0;
    for (char *at = list.text; count < MOST_FREQUENCIES && (hz[count] = strtoull(at, &at, 10));)
        count++;
    if (!count)
        return 0;
    /* The list runs up or down. Of two in the middle, the slower is taken. */
    size_t chosen = hz[0] > hz[count - 1] ? count / 2 : (count - 1) / 2;
    for (size_t i = 0; wanted_hz && i < count; i++)
        if (distance(hz[i], wanted_hz) < distance(hz[chosen], wanted_hz))
            chosen = i;
    *limit = control->interface->has_power_levels ? chosen : hz[chosen];
    return hz[chosen];
}
