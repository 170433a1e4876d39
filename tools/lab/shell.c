#include <errno.h>
#include <sys/stat.h>

#include "tools/lab/transport.h"

#define LONGEST_QUESTION_SECONDS 60.0

const char tt_platform_script[] =
    "{ [ -e /system/build.prop ] && printf android || printf linux; echo \"-$(uname -m)\"; }";

/* ssh gives the command to the user's login shell first, and csh and fish change some characters even between single
 * quotes. */
static void wrap_for_any_shell(tt_buffer *command, const char *script)
{
    tt_append_text(command, "exec sh -c 'eval \"$(printf %%b \"$1\")\"' sh '");
    for (; *script; script++)
        tt_append_text(command, strchr("\n\\'!", *script) ? "\\0%03o" : "%c", *script);
    tt_append_text(command, "'");
}

static bool run_by_ssh(const tt_lab *lab, const tt_lab_device *lab_device, const char *script, tt_process *process,
                       tt_error *error)
{
    const char *arguments[24] = {
        "ssh", "-T", "-oBatchMode=yes", "-oConnectTimeout=15", "-oServerAliveInterval=10", "-oServerAliveCountMax=3"};
    size_t count = 6;
    tt_path host = tt_format_path("%s", tt_address_of(lab_device));
    char *colon = strchr(host.text, ':');
    if (colon && !strchr(colon + 1, ':')) {
        *colon = '\0';
        arguments[count++] = "-p";
        arguments[count++] = colon + 1;
    }
    if (lab->ssh_config) {
        arguments[count++] = "-F";
        arguments[count++] = lab->ssh_config;
    }
    tt_buffer command = {0};
    wrap_for_any_shell(&command, script);
    arguments[count++] = "--";
    arguments[count++] = host.text;
    arguments[count] = tt_text_of(&command);
    bool ran = (!command.failed || tt_out_of_memory(error)) && tt_run_process(process, arguments, error);
    tt_buffer_free(&command);
    return ran;
}

bool tt_run_script(const tt_lab *lab, const tt_lab_device *lab_device, const char *script, tt_process *process,
                   tt_error *error)
{
    if (lab_device->transport == TT_SSH)
        return run_by_ssh(lab, lab_device, script, process, error);
    if (lab_device->transport == TT_ADB)
        return tt_run_process(
            process, (const char *[]){"adb", "-s", tt_address_of(lab_device), "shell", "-T", script, NULL}, error);
    return tt_run_process(process, (const char *[]){"sh", "-c", script, NULL}, error);
}

bool tt_ask_platform(const tt_lab *lab, const tt_lab_device *lab_device, tt_path *platform, tt_error *error)
{
    tt_process process = {.timeout_seconds = TT_MIN(lab->timeout_seconds, LONGEST_QUESTION_SECONDS)};
    if (tt_run_script(lab, lab_device, tt_platform_script, &process, error)) {
        *platform = tt_format_path("%.40s", tt_last_line(&process.out));
        /* The platform's name becomes part of a local path, so it is checked. */
        if (process.status || !platform->text[0] ||
            platform->text[strspn(platform->text, "abcdefghijklmnopqrstuvwxyz0123456789_-")])
            tt_fail(error, TT_DRIVER_FAULT, "cannot reach the device: %.600s",
                    process.log.size ? tt_last_line(&process.log) : "it did not name its platform");
    }
    tt_process_free(&process);
    return !error->status;
}

bool tt_send_file(const tt_lab *lab, const tt_lab_device *lab_device, const char *local, const char *remote,
                  tt_error *error)
{
    struct stat status;
    if (stat(local, &status) != 0)
        return tt_fail(error, TT_BAD_FILE, "cannot open %s: %s", local, strerror(errno));
    /* A broken connection looks like the end of the input, so the size is checked. adbd also sends SIGHUP when it
     * breaks. */
    tt_buffer script = {0};
    tt_append_text(&script, "set --");
    tt_append_word(&script, remote);
    tt_append_text(&script,
                   "\ntrap : HUP; mkdir -p \"${1%%/*}\" && cat >\"$1.$$\" && [ $(wc -c <\"$1.$$\") = %lld ] && chmod "
                   "755 \"$1.$$\" "
                   "&& mv \"$1.$$\" \"$1\" || "
                   "{ rm -f \"$1.$$\"; exit 1; }",
                   (long long)status.st_size);
    tt_process process = {.input = local, .timeout_seconds = lab->timeout_seconds};
    if ((!script.failed || tt_out_of_memory(error)) &&
        tt_run_script(lab, lab_device, tt_text_of(&script), &process, error) && process.status)
        tt_fail(error, TT_DRIVER_FAULT, "cannot send %s to the device: %.600s", local, tt_last_line(&process.log));
    tt_process_free(&process);
    tt_buffer_free(&script);
    return !error->status;
}
