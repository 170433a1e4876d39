/* Makes plain files behave as the kernel's limits on the GPU's frequency do when they are written.
 *
 * kgsl (kgsl_pwrctrl.c) clamps a power level against the other one. devfreq (devfreq.c) refuses a limit that crosses
 * the other. If the folder has `thermal_max`, it is the devfreq of newer kernels instead: a write is a request, which
 * is kept in NAME.request, and the files show the tightest of all requests. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static char folder[PATH_MAX];

static FILE *open_attribute(const char *name, const char *mode)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return fopen(path, mode);
}

/* The first number in the file, or 0. */
static long get(const char *name)
{
    char text[32] = "";
    FILE *file = open_attribute(name, "r");
    long value = file && fgets(text, sizeof text, file) ? strtol(text, NULL, 10) : 0;
    if (file)
        fclose(file);
    return value;
}

static void set(const char *name, long value)
{
    FILE *file = open_attribute(name, "w");
    if (!file || fprintf(file, "%ld\n", value) < 0 || fclose(file) != 0)
        abort();
}

static long smaller(long a, long b)
{
    return a < b ? a : b;
}

static long larger(long a, long b)
{
    return a > b ? a : b;
}

static void request_frequency(int is_min, long hz)
{
    set(is_min ? "min_freq.request" : "max_freq.request", (is_min ? hz : hz + 999) / 1000 * 1000);
    long max = smaller(get("thermal_max"), get("max_freq.request") ? get("max_freq.request") : LONG_MAX);
    set("max_freq", max);
    set("min_freq", smaller(max, larger(get("available_frequencies"), get("min_freq.request"))));
}

/* Returns an errno, or 0. */
static int store(const char *name, long value)
{
    int is_min = !strncmp(name, "min_", 4);
    if (strstr(name, "_pwrlevel"))
        set(name, is_min ? larger(smaller(value, get("num_pwrlevels") - 1), get("max_pwrlevel"))
                         : smaller(value, get("min_pwrlevel")));
    else if (get("thermal_max"))
        request_frequency(is_min, value);
    else if (value && (is_min ? get("max_freq") && value > get("max_freq") : value < get("min_freq")))
        return EINVAL;
    else
        set(name, value);
    return 0;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved. */
ssize_t write(int descriptor, const void *data, size_t size)
{
    char link[64], path[PATH_MAX] = "", text[32] = "", *end;
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    char *name = readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/sys/class/") ? strrchr(path, '/') : NULL;
    if (!name || (strncmp(name, "/min_", 5) != 0 && strncmp(name, "/max_", 5) != 0))
        return syscall(SYS_write, descriptor, data, size);
    *name++ = '\0';
    memcpy(folder, path, sizeof folder);
    memcpy(text, data, size < sizeof text ? size : sizeof text - 1);
    long value = strtol(text, &end, 10);
    errno = end == text || value < 0 ? EINVAL : store(name, value);
    return errno ? -1 : (ssize_t)size;
}
