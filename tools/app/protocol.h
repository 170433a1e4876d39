/* What `turntable --present` in Android's shell and the app say to each other.
 *
 * Only an activity can have a window, and only the shell may read the battery, ask dumpsys and lock clocks. So the
 * program in the shell starts the app, hands it its own command line, and stays as its supervisor. SELinux keeps an app
 * from the shell's Unix sockets, and from making files in its folder. So the app connects to a port on loopback, once
 * for each channel. It starts each connection with the token from its intent, and then the channel's number. */
#pragma once

#include "tools/session/supervise.h"

#define TT_APP_PACKAGE "org.turntable.app"
#define TT_APP_FILE "turntable.apk"
#define TT_LACKS_APP "--present on Android needs %s; docs/present.md says how to build it"

/* The intent's one extra: a port, a tt_orientation and the token, with a colon after each of the first two. */
#define TT_APP_EXTRA "job"
#define TT_TOKEN_LENGTH 32

typedef enum {
    /* To the app: strings, each with its NUL, and then the end of the input. They are the working directory, the
     * number of arguments, those, and the environment.
     * From the app: tt_app_report, again and again. After the one that has ended, the JSON result, if any. */
    TT_APP_CONTROL,
    TT_APP_OUTPUT,
    TT_APP_MESSAGES,
    TT_APP_SENSORS, /* see sensors.h */
    TT_APP_CHANNEL_COUNT,
} tt_app_channel;

typedef struct {
    tt_watch watch;
    int32_t signal; /* that the app is dying of, or 0 */
    int32_t status;
    bool has_ended;
} tt_app_report;

#define TT_REPORT_INTERVAL_NS 100000000u

/* A shell function that installs the APK in $1, unless that very one is installed. An app of another build has another
 * signature, and so has to go first. From Android 11 on, a game finds the layer in it only if it is queryable. */
#define TT_INSTALL_APP_SCRIPT \
    "installed_app() { pm path " TT_APP_PACKAGE " 2>/dev/null | sed -n 's/^package://p'; }\n" \
    "install_app() {\n" \
    "old_app=$(installed_app) queryable=\n" \
    "[ -z \"$old_app\" ] || ! cmp -s \"$old_app\" \"$1\" || return 0\n" \
    "[ -z \"$old_app\" ] || pm uninstall " TT_APP_PACKAGE " >/dev/null\n" \
    "[ \"$(getprop ro.build.version.sdk)\" -lt 30 ] || queryable=--force-queryable\n" \
    "said=$(pm install $queryable \"$1\" 2>&1) && [ -n \"$(installed_app)\" ] && return 0\n" \
    "echo cannot install the app: $said >&2; return 1\n" \
    "}\n"
