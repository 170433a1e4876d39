#include "tools/doctor/checks.h"

#include <stdlib.h>
#include <sys/statvfs.h>
#include <sys/utsname.h>

#include "format/container/container.h"
#include "tools/lab/inquiry.h"
#include "tools/lab/package.h"
#include "tools/lab/transport.h"
#include "tools/measure/sensors.h"

#define LEAST_FREE_BYTES 100e6
#define AMPLE_FREE_BYTES 2e9

#define INSTALL_ADB "Install adb (Debian's package of that name, or Android's platform tools), and put it on the PATH."
#define CONNECT_PHONE "Plug the phone in, switch on USB debugging, and see that `adb devices` lists it."
#define BUILD_FOR_DEVICE \
    "Build Turntable for this device from the same source, and install it beside this one, as docs/farm.md says."

typedef struct {
    const tt_lab *lab;
    const tt_lab_device *lab_device;
    json_t *result;
} device_checks;

/* Returns whether the status is ok, in which case `advice` is left out. */
static TT_PRINTF(5) bool add_check(json_t *result, const char *name, const char *status, const char *advice,
                                   const char *format, ...)
{
    char found[1200];
    TT_FORMAT(found, format);
    bool is_ok = !strcmp(status, "ok");
    json_array_append_new(json_object_get(result, "checks"),
                          json_pack("{ss ss so so}", "name", name, "status", status, "found", tt_json_text(found),
                                    "advice", tt_json_text(is_ok ? NULL : advice)));
    return is_ok;
}

static json_t *build_json(void)
{
    return json_pack("{ss si so}", "version", TT_VERSION, "format", TT_FORMAT_VERSION, "headers",
                     json_sprintf("1.%u.%u", VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE), VK_HEADER_VERSION));
}

json_t *tt_describe_system(void)
{
    struct utsname system = {0};
    struct statvfs disk;
    uname(&system);
    tt_clock_files files = tt_find_clock_files();
    tt_run_clocks clocks = {0};
    tt_sample_clocks(&files, &clocks);
    tt_clock_files_free(&files);
    return json_pack("{so so so so so}", "build", build_json(), "kernel", tt_json_text(system.release), "machine",
                     tt_json_text(system.machine), "sensors", tt_read_sensors(&(tt_sensors){0}, &clocks), "free_bytes",
                     statvfs(".", &disk) == 0 ? json_integer((json_int_t)disk.f_bavail * (json_int_t)disk.f_frsize)
                                              : json_null());
}

static bool check_adb(const device_checks *self)
{
    tt_process adb = {.timeout_seconds = 60};
    tt_error error = {0};
    bool is_there = tt_run_to_success(&adb, (const char *[]){"adb", "version", NULL}, &error);
    const char *version = tt_text_of(&adb.out);
    add_check(self->result, "adb", is_there ? "ok" : "failed", INSTALL_ADB, "%.*s",
              is_there ? (int)strcspn(version, "\n") : 900, is_there ? version : error.message);
    tt_process_free(&adb);
    return is_there;
}

static const char *connection_advice(const tt_lab_device *lab_device, const char *message)
{
    if (lab_device->transport == TT_SSH)
        return "See that ssh reaches this host with your key, and asks no question.";
    if (strstr(message, "unauthorized"))
        return "Unlock the phone, and allow USB debugging for this computer in the dialog there.";
    if (strstr(message, "permissions"))
        return "Install udev rules for the phone (Debian's android-sdk-platform-tools-common), and plug it in again.";
    return strstr(message, "offline") ? "Run `adb reconnect offline`, or plug the phone in again." : CONNECT_PHONE;
}

static bool check_connection(const device_checks *self, tt_path *platform)
{
    tt_error error = {0};
    if (!tt_ask_platform(self->lab, self->lab_device, platform, &error))
        return add_check(self->result, "connection", "failed", connection_advice(self->lab_device, error.message), "%s",
                         error.message);
    json_object_set_new(self->result, "platform", tt_json_text(platform->text));
    return add_check(self->result, "connection", "ok", NULL, "it is %s", platform->text);
}

static void check_android(const device_checks *self)
{
    static const char *const properties[] = {"ro.build.version.sdk", "ro.build.version.release", "ro.product.model",
                                             "ro.board.platform", "ro.build.fingerprint"};
    tt_buffer script = {0};
    for (size_t i = 0; i < TT_COUNT(properties); i++)
        tt_append_text(&script, "echo \"$(getprop %s)\"\n", properties[i]);
    tt_process process = {.timeout_seconds = 60};
    tt_run_script(self->lab, self->lab_device, tt_text_of(&script), &process, &(tt_error){0});
    json_t *values = json_object();
    char *rest = process.out.size ? (char *)process.out.data : NULL;
    long api_level = strtol(tt_text_of(&process.out), NULL, 10);
    for (size_t i = 0; i < TT_COUNT(properties); i++)
        json_object_set_new(values, properties[i], tt_json_text(strsep(&rest, "\n")));
    const char *model = json_string_value(json_object_get(values, "ro.product.model"));
    add_check(self->result, "android", api_level >= TT_OLDEST_ANDROID_API_LEVEL ? "ok" : "failed",
              "Turntable needs Android 9 (API level 28) or later. Update the phone, or use another.",
              "%s, API level %ld", model && *model ? model : "an unnamed model", api_level);
    json_object_set_new(self->result, "android", values);
    tt_process_free(&process);
    tt_buffer_free(&script);
}

static const char *start_advice(const char *message)
{
    return strstr(message, "No space left") ? "Free some space on the device, or name another folder with --device-dir."
           : strstr(message, "cannot send")
               ? "Name a folder that the device can write to and run programs from, with --device-dir."
               : BUILD_FOR_DEVICE;
}

/* Returns the description of the system, or NULL if the program does not run there. */
static const json_t *check_build(const device_checks *self)
{
    tt_remote_job remote_job = {.title = "doctor", .steps = {{.command = "doctor"}}, .step_count = 1};
    tt_error error = {0};
    tt_append_text(&remote_job.steps[0].options, " --system");
    if (tt_run_remote_job(self->lab, self->lab_device, &remote_job, &error) && remote_job.steps[0].status)
        tt_fail(&error, TT_UNSUPPORTED, "Turntable ended there with status %d: %.600s", remote_job.steps[0].status,
                tt_last_line(&remote_job.log));
    json_t *system = error.status ? NULL : tt_json_at(remote_job.steps[0].result, "system"), *own = build_json();
    json_object_set(self->result, "system", system);
    if (!system)
        add_check(self->result, "build", "failed", start_advice(error.message), "%s", error.message);
    else
        add_check(self->result, "build", json_equal(own, tt_json_at(system, "build")) ? "ok" : "failed",
                  BUILD_FOR_DEVICE, "Turntable %s with Vulkan headers %s there, and %s with %s here",
                  tt_json_text_at(system, "build.version"), tt_json_text_at(system, "build.headers"),
                  tt_json_text_at(own, "version"), tt_json_text_at(own, "headers"));
    json_decref(own);
    tt_remote_job_free(&remote_job);
    return json_object_get(self->result, "system");
}

static bool has_extension(const json_t *gpu, const char *name)
{
    TT_FOR_EACH_JSON (extension, tt_json_at(gpu, "extensions"))
        if (!strcmp(tt_json_text_at(extension, ""), name))
            return true;
    return false;
}

static void check_qcom_extensions(const device_checks *self, const json_t *gpu)
{
    bool has_transform = has_extension(gpu, VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME),
         has_copies = has_extension(gpu, VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME),
         copies_work = *tt_json_text_at(gpu, "copy_offset");
    add_check(self->result, "qcom_extensions", has_transform && copies_work ? "ok" : "warning",
              has_transform ? "Passes are turned natively, and copies by a shader. A newer driver may turn both."
                            : "Use the strategies auto, shader or compose. Only Qualcomm's own driver has native.",
              VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME " is %s, and " VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME
                                                           " is %s",
              has_transform ? "there" : "missing",
              copies_work  ? "there"
              : has_copies ? "there but gives wrong texels"
                           : "missing");
}

static void check_timestamps(const device_checks *self, const json_t *gpu)
{
    double bits = tt_json_number_at(gpu, "timestamp_bits");
    add_check(self->result, "timestamps", bits > 0 ? "ok" : "warning",
              "Results will have frame rates, but no GPU times. A newer driver may have timestamps.",
              "the graphics queue has %.0f valid bits", bits);
}

static void check_vulkan(const device_checks *self)
{
    json_t *gpus = json_array();
    tt_error error = {0};
    tt_ask_gpus(self->lab, self->lab_device, TT_REPLAYING_GPU, gpus, &error);
    json_t *gpu = json_array_get(gpus, 0);
    if (error.status) {
        add_check(self->result, "vulkan", "failed",
                  "Install or update the GPU's Vulkan driver. `vulkaninfo`, or `adb shell cmd gpu vkjson` on a phone, "
                  "shows whether it works without Turntable.",
                  "%s", error.message);
    } else {
        json_object_set(self->result, "gpu", gpu);
        add_check(self->result, "vulkan", "ok", NULL, "%s; Vulkan %s; %s %s", tt_json_text_at(gpu, "name"),
                  tt_json_text_at(gpu, "api_version"), tt_json_text_at(gpu, "driver"),
                  tt_json_text_at(gpu, *tt_json_text_at(gpu, "driver_info") ? "driver_info" : "driver_version"));
        check_qcom_extensions(self, gpu);
        check_timestamps(self, gpu);
    }
    json_decref(gpus);
}

static tt_path reading_text(const json_t *sensors, const char *key, const char *what, const char *unit)
{
    return json_is_number(tt_json_at(sensors, key))
               ? tt_format_path("%s %.0f%s", what, tt_json_number_at(sensors, key), unit)
               : tt_format_path("no %s", what);
}

static void check_system(const device_checks *self, const json_t *system)
{
    const json_t *sensors = tt_json_at(system, "sensors");
    bool has_temperature = json_is_number(tt_json_at(sensors, "temperature_c")),
         is_hot = tt_json_number_at(sensors, "temperature_c") > TT_FARM_HOTTEST;
    add_check(self->result, "sensors", has_temperature && !is_hot ? "ok" : "warning",
              is_hot ? "A farm waits for it to cool. If it never does, raise --max-temperature."
                     : "A farm cannot wait for this device to cool. Leave it time between runs, or use `adb root`.",
              "%s, %s, %s", reading_text(sensors, "temperature_c", "temperature", " C").text,
              reading_text(sensors, "gpu_mhz", "GPU clock", " MHz").text,
              reading_text(sensors, "battery_percent", "battery", "%").text);
    double bytes = tt_json_number_at(system, "free_bytes");
    add_check(self->result, "free_space",
              bytes >= AMPLE_FREE_BYTES   ? "ok"
              : bytes >= LEAST_FREE_BYTES ? "warning"
                                          : "failed",
              "A recording can take gigabytes. Free some space; the folder of --device-dir may be emptied at any time.",
              "%s", tt_format_size((uint64_t)bytes).text);
}

static void check_layer(const device_checks *self, const char *platform)
{
    tt_path path;
    tt_error error = {0};
    bool is_there =
        platform ? tt_find_for_platform(platform, TT_LAYER_FILE, &path, &error)
                 : tt_find_installed("lib/turntable", TT_LAYER_FILE, &path, &error) &&
                       tt_find_installed("share/vulkan/explicit_layer.d", "VkLayer_turntable.json", &path, &error);
    add_check(self->result, "layer", is_there ? "ok" : "failed",
              platform ? BUILD_FOR_DEVICE : "Install Turntable again.", "%s", is_there ? path.text : error.message);
}

/* The layer must be built for the game's ABI, which may differ from the phone's. */
static void check_package(const device_checks *self, const char *name)
{
    tt_package package;
    tt_error error = {0};
    if (tt_package_open(&package, self->lab, self->lab_device, name, &error)) {
        add_check(self->result, "package", "ok", NULL, "%s can take a layer; it is %s, of user %u", name,
                  package.platform.text, package.user);
        check_layer(self, package.platform.text);
    } else {
        add_check(
            self->result, "package", "failed",
            "See that `adb shell pm list packages` lists it. Install a build with android:debuggable=\"true\", or "
            "from Android 11 on with the meta-data " TT_INJECTION_OPT_IN ", or use `adb root`.",
            "%s", error.message);
    }
    tt_package_close(&package);
}

static json_t *new_result(const char *name)
{
    return json_pack("{so s[]}", "target", tt_json_text(name), "checks");
}

static void skip_rest(const device_checks *self, const char *what)
{
    add_check(self->result, "the_rest", "skipped", "Mend the failure above, and run this again.", "%s", what);
}

json_t *tt_examine_device(const tt_lab *lab, const tt_lab_device *lab_device, const char *package)
{
    device_checks self = {lab, lab_device, new_result(lab_device->name)};
    bool is_phone = lab_device->transport == TT_ADB;
    tt_path platform;
    if ((is_phone && !check_adb(&self)) ||
        ((is_phone || lab_device->transport == TT_SSH) && !check_connection(&self, &platform))) {
        skip_rest(&self, "the device cannot be asked");
        return self.result;
    }
    bool is_android = is_phone && !strncmp(platform.text, "android-", strlen("android-"));
    if (is_android)
        check_android(&self);
    if (is_phone && package)
        check_package(&self, package);
    else if (is_android || tt_is_on_host(lab_device))
        check_layer(&self, is_android ? platform.text : NULL);
    const json_t *system = check_build(&self);
    if (system) {
        check_vulkan(&self);
        check_system(&self, system);
    } else {
        skip_rest(&self, "the driver, the sensors and the free space are checked by Turntable on the device");
    }
    return self.result;
}

json_t *tt_examine_absent_device(const char *name, const tt_error *error)
{
    device_checks self = {.result = new_result(name)};
    if (check_adb(&self))
        add_check(self.result, "connection", "failed", CONNECT_PHONE, "%s", error->message);
    skip_rest(&self, "the device cannot be asked");
    return self.result;
}
