/* Holds the device's clocks still during a measurement, and puts them back however that ends. */
#pragma once

#include <sys/types.h>

#include "tools/json/json.h"
#include "tools/os/paths.h"

#define TT_CLOCK_NOTE "--lock-clocks: " /* starts each note */

typedef struct {
    bool locks;
    const char *gpu_mhz; /* as given, or NULL */
    double mhz;
} tt_clock_options;

#define TT_CLOCK_OPTIONS(options) \
    {"--lock-clocks", NULL, "Hold the device's clocks still while measuring", .flag = &(options)->locks}, \
        ((tt_option){"--gpu-mhz", "N", "The same, with the GPU at this frequency instead of its middle one", \
                     .value = &(options)->gpu_mhz, .number = &(options)->mhz, .least = 1, .most = 1e5})

/* Appends the options as words for a shell, for a `bench` that runs elsewhere. */
void tt_pass_clock_options(const tt_clock_options *options, tt_buffer *words);

/* Starts as all zeros but for the options. */
typedef struct {
    tt_clock_options options;
    bool has_fixed_performance_mode;
    const char *gpu_interface; /* NULL unless the GPU is pinned */
    uint64_t gpu_hz;
    tt_notes notes;
    pid_t guardian; /* 0 unless the next two are open */
    int state_file, guardian_socket;
} tt_clock_lock;

/* Puts back what a killed run has left, and then locks what it can, if the options ask for that. A clock that cannot be
 * locked is a note, not an error. Call it before any thread is started. */
bool tt_lock_clocks(tt_clock_lock *lock, tt_error *error);

/* Adds `locked_clocks` to a result, and the lock's notes to `notes`. */
void tt_report_clock_lock(const tt_clock_lock *lock, json_t *result, tt_notes *notes);

/* Also frees the lock, whether or not it was taken. */
void tt_unlock_clocks(tt_clock_lock *lock);
