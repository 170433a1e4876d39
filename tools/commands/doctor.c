#include <stdlib.h>

#include "tools/commands/commands.h"
#include "tools/doctor/checks.h"
#include "tools/json/template.h"
#include "tools/lab/package.h"

/* Returns how many checks failed. */
static size_t print_device(FILE *out, const json_t *device)
{
    size_t failed = 0;
    tt_print_json(out, device, "{target}\n");
    TT_FOR_EACH_JSON (check, tt_json_at(device, "checks")) {
        tt_path name = tt_printable(tt_json_text_at(check, "name"));
        for (char *at; (at = strchr(name.text, '_'));)
            *at = ' ';
        fprintf(out, "  %-8s %-16s %s\n", tt_json_text_at(check, "status"), name.text,
                tt_printable(tt_json_text_at(check, "found")).text);
        if (*tt_json_text_at(check, "advice"))
            fprintf(out, "  %-25s %s\n", "", tt_json_text_at(check, "advice"));
        failed += !strcmp(tt_json_text_at(check, "status"), "failed");
    }
    fflush(out);
    return failed;
}

/* If adb:all finds no phone, that is reported as a failed check, and not as wrong usage. */
static bool add_devices(const tt_strings *names, tt_lab_devices *lab_devices, json_t *devices, tt_error *error)
{
    TT_FOR_EACH (name, names) {
        tt_error problem = {0};
        if (tt_add_lab_device(lab_devices, *name, &problem))
            continue;
        if (problem.status == TT_BAD_USAGE)
            return tt_fail(error, problem.status, "%s", problem.message);
        json_array_append_new(devices, tt_examine_absent_device(*name, &problem));
    }
    return names->count || tt_add_lab_device(lab_devices, "local:auto", error);
}

static bool check_package_option(const char *package, const tt_strings *names, tt_error *error)
{
    bool names_phone = false;
    TT_FOR_EACH (name, names)
        names_phone |= !strncmp(*name, "adb:", strlen("adb:"));
    return !package ||
           (tt_check_package_name(package, error) &&
            (names_phone || tt_fail(error, TT_BAD_USAGE, "--package needs a phone: give --device adb:all")));
}

static json_t *describe_system(void)
{
    return tt_json_add(tt_json_result("doctor"), "{so}", "system", tt_describe_system());
}

static int examine(tt_lab *lab, const tt_strings *names, const char *package, const char *json, tt_error *error)
{
    json_t *devices = json_array(), *result = tt_json_add(describe_system(), "{so}", "devices", devices);
    tt_lab_devices lab_devices = {0};
    size_t failed = 0;
    FILE *out = tt_text_stream(json);
    if (add_devices(names, &lab_devices, devices, error) && tt_check_lab(lab, &lab_devices, error)) {
        TT_FOR_EACH_JSON (device, devices)
            failed += print_device(out, device);
        TT_FOR_EACH (lab_device, &lab_devices) {
            json_t *device = tt_examine_device(lab, lab_device, package);
            failed += print_device(out, device);
            json_array_append_new(devices, device);
        }
        if (failed)
            fprintf(out, "%zu check%s failed.\n", failed, failed == 1 ? "" : "s");
        else
            fputs("No check failed.\n", out);
        tt_write_json(result, json, error);
    }
    free(lab_devices.items);
    json_decref(result);
    return failed ? TT_CHECK_FAILED : TT_OK;
}

int tt_doctor_main(char **arguments, tt_error *error)
{
    tt_strings names = {0};
    tt_lab lab = {0};
    const char *package = NULL, *json = NULL;
    bool only_describes = false;
    const tt_option options[] = {
        {"--device", "D", "Check this device instead of this machine; may be repeated. It is " TT_DEVICE_HELP,
         .values = &names},
        {"--package", "NAME", "Also check that this game on the phone can take the layer", .value = &package},
        {"--json", "FILE", "Write all that a bug report needs; - is standard output", .value = &json},
        {"--system", NULL, "Only describe this machine, in JSON, as each device is asked to", .flag = &only_describes},
        TT_LAB_OPTIONS(&lab),
        {0},
    };
    const tt_usage usage = {
        .command = "doctor",
        .synopsis = "[OPTION...]",
        .description = "Checks what `capture` and `farm` need of a device, and says what to do about each failure.",
        .options = options};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) && check_package_option(package, &names, error) &&
        tt_check_writable(json, error)) {
        if (only_describes)
            tt_give_json(describe_system(), json ? json : "-", error);
        else
            status = examine(&lab, &names, package, json, error);
    }
    tt_free_options(&usage);
    return status;
}
