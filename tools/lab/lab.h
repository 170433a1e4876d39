/* Running this program on a device, local or remote.
 *
 * Every transport runs the same shell script, and only that script's output comes back. So a device can never choose a
 * path on this machine. */
#pragma once

#include "tools/cli/options.h"
#include "tools/json/json.h"
#include "tools/os/output.h"
#include "tools/os/process.h"

typedef enum { TT_LOCAL, TT_ICD, TT_ADB, TT_SSH, TT_LAVA } tt_transport;

typedef struct {
    tt_transport transport;
    char name[1024]; /* as it was given */
    size_t prefix;   /* the length of "adb:" and the like */
} tt_lab_device;

typedef TT_ARRAY(tt_lab_device) tt_lab_devices;

static inline const char *tt_address_of(const tt_lab_device *lab_device)
{
    return lab_device->name + lab_device->prefix;
}

static inline bool tt_is_on_host(const tt_lab_device *lab_device)
{
    return lab_device->transport == TT_LOCAL || lab_device->transport == TT_ICD;
}

/* The options for reaching devices. Strings are as the user gave them, or NULL. */
typedef struct {
    tt_strings replayers; /* PLATFORM=PATH */
    const char *ssh_config, *device_folder;
    const char *lava_url, *lava_token_file, *lava_actions, *lava_ca, *publish_folder, *publish_url;
    double timeout_seconds;
} tt_lab;

#define TT_DEVICE_HELP \
    "local:N, local:auto, icd:MANIFEST, adb:SERIAL, adb:all, ssh:USER@HOST[:PORT] or lava:DEVICE_TYPE"

#define TT_LAB_OPTIONS(lab) \
    {"--job-timeout", \
     "SECONDS", \
     "Give a device up after this long on one job (default 1800)", \
     .number = &(lab)->timeout_seconds, \
     .least = 0.1, \
     .most = 1e7}, \
        {"--replayer", "PLATFORM=PATH", "The program for devices such as android-aarch64; may be repeated", \
         .values = &(lab)->replayers}, \
        {"--device-dir", "DIR", "Where a device keeps the program and the traces", .value = &(lab)->device_folder}, \
        {"--ssh-config", "FILE", "For ssh -F", .value = &(lab)->ssh_config}, \
        {"--lava-url", "URL", "The LAVA server (default $LAVA_URL). Its token is $LAVA_TOKEN", \
         .value = &(lab)->lava_url}, \
        {"--lava-token-file", "FILE", "Or is in this file", .value = &(lab)->lava_token_file}, \
        {"--lava-ca", "FILE", "Trust this certificate authority for it", .value = &(lab)->lava_ca}, \
        {"--lava-actions", "FILE", "The deploy and boot actions, in YAML (default: by ssh)", \
         .value = &(lab)->lava_actions}, \
        {"--publish-dir", "DIR", "For LAVA: a folder that a web server shows to the devices", \
         .value = &(lab)->publish_folder}, \
        ((tt_option){"--publish-url", "URL", "And its address, as they see it", .value = &(lab)->publish_url})

/* Whether the name starts like a device's, with "adb:" or the like. */
bool tt_names_lab_device(const char *name);

/* Appends the device, or for adb:all each that is attached. One that is there already is not added again. */
bool tt_add_lab_device(tt_lab_devices *lab_devices, const char *name, tt_error *error);

/* Checks the options against the devices, before any work starts. */
bool tt_check_lab(tt_lab *lab, const tt_lab_devices *lab_devices, tt_error *error);

/* tt_add_lab_device and tt_check_lab, for a command that runs on just one device. */
bool tt_choose_lab_device(tt_lab *lab, const char *name, tt_lab_device *lab_device, tt_error *error);

#define TT_MOST_STEPS 2

/* One command of this program, on the trace if there is one. */
typedef struct {
    const char *command;
    tt_buffer options; /* as words for a shell */
    int status;
    json_t *result; /* its --json, or NULL */
} tt_remote_job_step;

typedef struct {
    const char *trace;         /* or NULL */
    const char *title;         /* for LAVA's pages */
    const char *settings;      /* NAME=value words for a shell, or NULL */
    const char *memo;          /* a file that keeps a LAVA job's number for a later run, or NULL */
    bool translates_addresses; /* even where the GPU could give the recorded ones */
    bool keeps_pipelines;      /* in a cache on the device, for later jobs */
    bool presents;             /* so a phone needs the app */
    tt_remote_job_step steps[TT_MOST_STEPS];
    size_t step_count;
    tt_buffer log;
    char place[128]; /* which of LAVA's devices ran it */
} tt_remote_job;

/* True if every step ran to its end on the device, whatever its status. False means that the device or the connection
 * failed. */
bool tt_run_remote_job(const tt_lab *lab, const tt_lab_device *lab_device, tt_remote_job *remote_job, tt_error *error);

/* The last message that a step printed on standard error, without the program's name. Notes do not count. */
tt_path tt_remote_job_message(const tt_remote_job *remote_job);

void tt_remote_job_free(tt_remote_job *remote_job);

/* How many remote jobs the device can take at once. */
unsigned tt_lab_device_slots(const tt_lab *lab, const tt_lab_device *lab_device);
