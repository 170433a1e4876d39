#include <stdlib.h>

#include "tools/lab/transport.h"
#include "tools/os/paths.h"

#define DEFAULT_TIMEOUT 1800

static bool add_attached(tt_lab_devices *lab_devices, tt_error *error)
{
    tt_process adb = {.timeout_seconds = 60};
    size_t found = 0;
    char *rest = tt_run_to_success(&adb, (const char *[]){"adb", "devices", NULL}, error) ? (char *)adb.out.data : NULL;
    /* A device that is offline or unauthorised is listed too, so that its jobs report that. */
    for (char *line; !error->status && (line = strsep(&rest, "\n"));)
        if (strchr(line, '\t') && strncmp(line, "all\t", 4) != 0)
            found +=
                tt_add_lab_device(lab_devices, tt_format_path("adb:%.*s", (int)strcspn(line, "\t"), line).text, error);
    tt_process_free(&adb);
    return found || tt_fail(error, TT_UNSUPPORTED, "adb:all stands for no device: `adb devices` lists none");
}

static tt_lab_device with_transport_of(const char *name)
{
    static const char *const prefixes[] = {
        [TT_LOCAL] = "local:", [TT_ICD] = "icd:", [TT_ADB] = "adb:", [TT_SSH] = "ssh:", [TT_LAVA] = "lava:"};
    for (size_t i = 0; i < TT_COUNT(prefixes); i++)
        if (!strncmp(name, prefixes[i], strlen(prefixes[i])))
            return (tt_lab_device){(tt_transport)i, "", strlen(prefixes[i])};
    return (tt_lab_device){0};
}

bool tt_names_lab_device(const char *name)
{
    return with_transport_of(name).prefix != 0;
}

bool tt_add_lab_device(tt_lab_devices *lab_devices, const char *name, tt_error *error)
{
    if (!strcmp(name, "adb:all"))
        return add_attached(lab_devices, error);
    tt_lab_device lab_device = with_transport_of(name);
    const char *address = name + lab_device.prefix;
    bool is_sound =
        lab_device.prefix && *address && strlen(name) < sizeof lab_device.name &&
        (lab_device.transport != TT_LOCAL || !strcmp(address, "auto") || !address[strspn(address, "0123456789")]) &&
        (lab_device.transport != TT_SSH || (*address != '-' && !strpbrk(address, " \t")));
    if (!is_sound)
        return tt_fail(error, TT_BAD_USAGE, "'%.200s' is no device; one is " TT_DEVICE_HELP, name);
    memcpy(lab_device.name, name, strlen(name) + 1);
    TT_FOR_EACH (known, lab_devices)
        if (!strcmp(known->name, name))
            return true;
    return TT_APPEND(lab_devices, lab_device) || tt_out_of_memory(error);
}

bool tt_check_lab(tt_lab *lab, const tt_lab_devices *lab_devices, tt_error *error)
{
    lab->timeout_seconds = lab->timeout_seconds > 0 ? lab->timeout_seconds : DEFAULT_TIMEOUT;
    TT_FOR_EACH (replayer, &lab->replayers)
        if (!strchr(*replayer, '='))
            return tt_fail(error, TT_BAD_USAGE,
                           "--replayer takes PLATFORM=PATH, such as android-aarch64=build/android/bin/turntable");
    TT_FOR_EACH (lab_device, lab_devices)
        if (lab_device->transport == TT_LAVA && !tt_check_lava(lab, error))
            return false;
    return true;
}

bool tt_choose_lab_device(tt_lab *lab, const char *name, tt_lab_device *lab_device, tt_error *error)
{
    tt_lab_devices found = {0};
    if (tt_add_lab_device(&found, name, error) && found.count != 1)
        tt_fail(error, TT_BAD_USAGE, "this command runs on one device, and %s is several", name);
    bool chosen = !error->status && found.items && tt_check_lab(lab, &found, error);
    if (chosen)
        *lab_device = found.items[0];
    free(found.items);
    return chosen;
}

unsigned tt_lab_device_slots(const tt_lab *lab, const tt_lab_device *lab_device)
{
    return lab_device->transport == TT_LAVA ? tt_count_lava_devices(lab, lab_device) : 1;
}

static bool write_local_script(const tt_lab *lab, const tt_lab_device *lab_device, const tt_remote_job *remote_job,
                               tt_buffer *script, tt_error *error)
{
    tt_path own;
    if (!tt_own_path(&own, error))
        return false;
    const char *trace = remote_job->trace ? remote_job->trace : "";
    tt_append_text(script, "set --");
    tt_append_word(script, own.text);
    tt_append_word(script, tt_format_path("%s%s", trace[0] == '-' ? "./" : "", trace).text);
    tt_append_word(script, tt_address_of(lab_device));
    tt_append_word(script, lab->device_folder ? lab->device_folder : "");
    tt_append_text(script, "\nfiles=${4:-${XDG_CACHE_HOME:-$HOME/.cache}/turntable}");
    /* Only VK_ICD_FILENAMES is set, and not its newer name VK_DRIVER_FILES, so that a build's settings can override it
     * by either name. */
    tt_append_text(script, lab_device->transport == TT_ICD ? "\nunset VK_DRIVER_FILES; export VK_ICD_FILENAMES=\"$3\"\n"
                                                           : "\n");
    bool names_gpu = lab_device->transport == TT_LOCAL && strcmp(lab_device->name, "local:auto") != 0;
    tt_write_steps(script, remote_job, "\"$1\"",
                   !remote_job->trace ? ""
                   : names_gpu        ? "\"$2\" --gpu \"$3\""
                                      : "\"$2\"",
                   true);
    return true;
}

static const char *device_folder(const tt_lab *lab, const tt_lab_device *lab_device)
{
    return lab->device_folder                ? lab->device_folder
           : lab_device->transport == TT_ADB ? TT_PHONE_FOLDER
                                             : ".cache/turntable";
}

static bool write_remote_script(const tt_lab *lab, const tt_lab_device *lab_device, const tt_remote_job *remote_job,
                                tt_buffer *script, tt_error *error)
{
    const char *folder = device_folder(lab, lab_device);
    tt_payloads payloads = {0};
    tt_payload trace = {0};
    tt_path platform;
    if (tt_ask_platform(lab, lab_device, &platform, error) && tt_add_replayer(lab, platform.text, &payloads, error) &&
        (!remote_job->presents || tt_add_app(platform.text, &payloads, error)) && remote_job->trace &&
        tt_trace_payload(remote_job->trace, &trace, error) && !TT_APPEND(&payloads, trace))
        tt_out_of_memory(error);

    /* One listing covers all the files, since opening a connection takes longer than a small job. */
    tt_process listing = {.timeout_seconds = lab->timeout_seconds};
    tt_append_text(script, "cd");
    tt_append_word(script, folder);
    if (!error->status)
        tt_run_script(
            lab, lab_device,
            tt_format_path("%s 2>/dev/null && for f in * */*; do echo \"<$f>\"; done", tt_text_of(script)).text,
            &listing, error);
    TT_FOR_EACH (payload, &payloads)
        if (!error->status && !strstr(tt_text_of(&listing.out), tt_format_path("<%s>", payload->name.text).text))
            tt_send_file(lab, lab_device, payload->local.text, tt_format_path("%s/%s", folder, payload->name.text).text,
                         error);
    if (!error->status) {
        tt_append_text(script, " || exit\n");
        tt_write_program_choice(script, payloads.items);
        tt_write_steps(script, remote_job, "\"$program\"", trace.name.text, true);
    }
    tt_process_free(&listing);
    free(payloads.items);
    return !error->status;
}

bool tt_run_remote_job(const tt_lab *lab, const tt_lab_device *lab_device, tt_remote_job *remote_job, tt_error *error)
{
    if (lab_device->transport == TT_LAVA)
        return tt_run_on_lava(lab, lab_device, remote_job, error);
    tt_buffer script = {0};
    tt_process process = {.timeout_seconds = lab->timeout_seconds};
    bool is_here = tt_is_on_host(lab_device);
    bool ran = (is_here ? write_local_script(lab, lab_device, remote_job, &script, error)
                        : write_remote_script(lab, lab_device, remote_job, &script, error)) &&
               (!script.failed || tt_out_of_memory(error)) &&
               tt_run_script(lab, lab_device, tt_text_of(&script), &process, error);
    tt_append_text(&remote_job->log, "%s", tt_text_of(&process.log));
    if (ran && process.status)
        tt_fail(error, TT_DRIVER_FAULT, "the device was lost in mid-job (status %d): %.600s", process.status,
                tt_last_line(&process.log));
    else if (ran)
        tt_read_steps(remote_job, &process.out, error);
    tt_process_free(&process);
    tt_buffer_free(&script);
    return !error->status;
}

void tt_remote_job_free(tt_remote_job *remote_job)
{
    for (size_t i = 0; i < remote_job->step_count; i++) {
        tt_buffer_free(&remote_job->steps[i].options);
        json_decref(remote_job->steps[i].result);
    }
    tt_buffer_free(&remote_job->log);
}
