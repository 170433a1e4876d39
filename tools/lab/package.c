#include "tools/lab/package.h"

#include <stdlib.h>

#include "tools/lab/transport.h"

/* run-as starts in the app's folder. */
static const char preamble[] = "as_app=\"run-as $package\" folder=/data/data/$package\n"
                               "[ $user = 0 ] || as_app=\"$as_app --user $user\" folder=/data/user/$user/$package\n"
                               "if [ -n \"$injects\" ]; then as_app= home=" TT_SHARED_STORAGE "/$package\n"
                               "elif home=$($as_app sh -c pwd 2>&1); then :\n"
                               "elif [ \"$(id -u)\" = 0 ] && [ -d \"$folder\" ]; then as_app= home=$folder\n"
                               "else echo \"$package is not installed, or it is not debuggable, allows no injected "
                               "layer, and adb is not root:\" $home >&2; exit 1; fi\n";

#define OLDEST_API_LEVEL_THAT_INJECTS 30

/* No command prints an app's meta-data, so the name is looked for among the manifest's strings, which are UTF-16. */
static const char find_opt_in[] = "unzip -p \"$(pm path $package | sed -n 's/^package://p' | head -n 1)\" "
                                  "AndroidManifest.xml | tr -d '\\000' | grep -qF " TT_INJECTION_OPT_IN;

bool tt_check_package_name(const char *name, tt_error *error)
{
    return (*name && !name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._")]) ||
           tt_fail(error, TT_BAD_USAGE, "'%s' is no package name; one is like com.example.game", name);
}

static bool run(tt_package *package, const char *script, tt_error *error)
{
    tt_process *process = &package->process;
    process->out.size = process->log.size = 0;
    if (tt_run_script(package->lab, package->phone, script, process, error) && process->status)
        tt_fail(error, TT_UNSUPPORTED, "%s: %.600s", package->phone->name,
                process->log.size ? tt_last_line(&process->log) : "a command failed on the phone");
    return !error->status;
}

bool tt_run_for_package(tt_package *package, const char *script, tt_error *error)
{
    tt_buffer whole = {0};
    tt_append_text(&whole, "package=%s user=%u injects=%s\n%s%s", package->name, package->user,
                   package->takes_injected_layer ? "1" : "", preamble, script);
    bool ran = (!whole.failed || tt_out_of_memory(error)) && run(package, tt_text_of(&whole), error);
    tt_buffer_free(&whole);
    return ran;
}

/* The game may be 32-bit on a 64-bit phone, or Arm on an emulator. */
static void take_abi(tt_package *package, const char *description)
{
    static const char *const abis[][2] = {{"=arm64", "android-aarch64"},
                                          {"=armeabi", "android-arm"},
                                          {"=x86_64", "android-x86_64"},
                                          {"=x86", "android-i686"}};
    for (size_t i = 0; i < TT_COUNT(abis); i++) {
        if (strstr(description, abis[i][0])) {
            package->platform = tt_format_path("%s", abis[i][1]);
            return;
        }
    }
}

bool tt_package_open(tt_package *package, const tt_lab *lab, const tt_lab_device *phone, const char *name,
                     tt_error *error)
{
    *package = (tt_package){lab, phone, name, .process = {.timeout_seconds = 3600}};
    if (!tt_check_package_name(name, error) || !tt_ask_platform(lab, phone, &package->platform, error) ||
        !run(package, "echo \"$(am get-current-user 2>/dev/null),$(getprop ro.build.version.sdk)\"", error))
        return false;
    const char *answer = tt_last_line(&package->process.out), *comma = strrchr(answer, ',');
    long api_level = comma ? strtol(comma + 1, NULL, 10) : 0;
    package->user = (unsigned)strtoul(answer, NULL, 10);
    if (api_level && api_level < TT_OLDEST_ANDROID_API_LEVEL)
        return tt_fail(error, TT_UNSUPPORTED, "%s has API level %ld, and recording takes Android 9 (level %d) or later",
                       phone->name, api_level, TT_OLDEST_ANDROID_API_LEVEL);
    static const char describe[] = "dumpsys package $package | grep primaryCpuAbi | head -n 1";
    tt_error closed = {0};
    /* The shell cannot reach the shared storage of another user. */
    if (!tt_run_for_package(package, describe, &closed) && api_level >= OLDEST_API_LEVEL_THAT_INJECTS &&
        !package->user) {
        package->takes_injected_layer = true;
        package->takes_injected_layer = tt_run_for_package(package, find_opt_in, &(tt_error){0});
    }
    if (closed.status && !package->takes_injected_layer)
        return tt_fail(error, closed.status, "%s", closed.message);
    if (closed.status && !tt_run_for_package(package, describe, error))
        return false;
    take_abi(package, tt_text_of(&package->process.out));
    return true;
}

void tt_package_close(tt_package *package)
{
    tt_process_free(&package->process);
}
