#include <android/log.h>
#include <dlfcn.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/system_properties.h>
#include <unistd.h>

#include "capture/platform.h"

#define UIDS_PER_USER 100000
#define API_LEVEL_OF_ANDROID_12 31

static const char log_tag[] = "turntable";

bool tt_setting(const char *name, char *value, size_t size)
{
    char key[64], text[PROP_VALUE_MAX] = "";
    snprintf(key, sizeof key, "debug.turntable.%s", name);
    __system_property_get(key, text);
    return snprintf(value, size, "%s", text) > 0;
}

const char *tt_program_name(void)
{
    return getprogname();
}

/* `capture` puts the layer into the app's folder. Otherwise the process's name has to do: it is usually the package's,
 * perhaps with ":part" after it. */
static void in_app_folder(const char *file, char *path, size_t size)
{
    Dl_info layer;
    const char *slash = dladdr(log_tag, &layer) && layer.dli_fname ? strrchr(layer.dli_fname, '/') : NULL;
    char folder[PATH_MAX / 2];
    if (slash)
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - layer.dli_fname), layer.dli_fname);
    if (!slash || access(folder, W_OK) != 0)
        snprintf(folder, sizeof folder, "/data/user/%u/%.*s", getuid() / UIDS_PER_USER,
                 (int)strcspn(tt_program_name(), ":"), tt_program_name());
    snprintf(path, size, "%s/%s", folder, file);
}

bool tt_path_setting(const char *name, char *path, size_t size)
{
    char given[PROP_VALUE_MAX];
    if (!tt_setting(name, given, sizeof given))
        return false;
    if (given[0] == '/')
        snprintf(path, size, "%s", given);
    else
        in_app_folder(given, path, size);
    return true;
}

void tt_default_output(char *path, size_t size)
{
    in_app_folder("turntable.ttr", path, size);
}

int tt_open_marks(void)
{
    return -1;
}

/* The shell can set a property for any app, but can write only to the files of a debuggable one. */
uint64_t tt_count_marks(TT_UNUSED int descriptor)
{
    char text[PROP_VALUE_MAX];
    int count = tt_setting("marks", text, sizeof text) ? atoi(text) : 0;
    return count > 0 ? (uint64_t)count : 0;
}

void tt_say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    __android_log_vprint(ANDROID_LOG_INFO, log_tag, format, arguments);
    va_end(arguments);
}

/* bionic's SECCOMP_ALLOWLIST_COMMON.TXT lists it from Android 12 on. An emulator or a container may run an older
 * Android on a new kernel. */
bool tt_allows_userfaultfd(void)
{
    char level[PROP_VALUE_MAX] = "";
    __system_property_get("ro.build.version.sdk", level);
    return atoi(level) >= API_LEVEL_OF_ANDROID_12;
}

/* bionic runs a library's destructors only in dlclose(), and never for one that is linked with -z nodelete. */
bool tt_exit_runs_destructors(void)
{
    return false;
}
