/* The parts of lab.h, for the files of this folder and for capture on a phone. */
#pragma once

#include "tools/lab/lab.h"

/* Not /data/local/tmp/turntable, which is where `adb push` puts the program for someone who tries it by hand. */
#define TT_PHONE_FOLDER "/data/local/tmp/turntable-files"

/* shell.c: a device that has a shell. */

/* Runs the script on the device. A status other than 0 is left in `process`, and is not an error. */
bool tt_run_script(const tt_lab *lab, const tt_lab_device *lab_device, const char *script, tt_process *process,
                   tt_error *error);

/* Such as linux-x86_64 or android-aarch64. */
bool tt_ask_platform(const tt_lab *lab, const tt_lab_device *lab_device, tt_path *platform, tt_error *error);

/* `remote` is a path on the device. The file appears there complete or not at all. */
bool tt_send_file(const tt_lab *lab, const tt_lab_device *lab_device, const char *local, const char *remote,
                  tt_error *error);

/* Prints the platform of the machine that runs it. */
extern const char tt_platform_script[];

/* payload.c: what a device needs. */

typedef struct {
    tt_path local;
    tt_path name; /* on the device; it includes a hash of the content */
} tt_payload;

typedef TT_ARRAY(tt_payload) tt_payloads;

/* An installed file for another platform: lib/turntable/PLATFORM/FILE. */
bool tt_find_for_platform(const char *platform, const char *file, tt_path *path, tt_error *error);

/* Appends the turntable program for that platform. If that is the running program, its libraries are appended too. */
bool tt_add_replayer(const tt_lab *lab, const char *platform, tt_payloads *payloads, tt_error *error);

/* On Android, appends the APK that lies beside the first payload, which is the program. */
bool tt_add_app(const char *platform, tt_payloads *payloads, tt_error *error);

bool tt_trace_payload(const char *path, tt_payload *payload, tt_error *error);

/* script.c */

/* The script has set $files, the folder for what stays on the device. `program` and `trace` are shell words. With
 * `watches`, a step is killed when standard input closes, which means that the connection is gone. */
void tt_write_steps(tt_buffer *script, const tt_remote_job *remote_job, const char *program, const char *trace,
                    bool watches);

bool tt_read_steps(tt_remote_job *remote_job, const tt_buffer *output, tt_error *error);

/* Writes the lines that set $files and $program. If it does not start as it is, they add its folder to LD_LIBRARY_PATH.
 */
void tt_write_program_choice(tt_buffer *script, const tt_payload *program);

/* lava.c */

bool tt_check_lava(tt_lab *lab, tt_error *error);
bool tt_run_on_lava(const tt_lab *lab, const tt_lab_device *lab_device, tt_remote_job *remote_job, tt_error *error);
unsigned tt_count_lava_devices(const tt_lab *lab, const tt_lab_device *lab_device);
