/* An app on a phone, and running scripts with its permissions. */
#pragma once

#include "tools/lab/lab.h"

#define TT_LAYER_FILE "libVkLayer_turntable.so"
#define TT_INJECTION_OPT_IN "com.android.graphics.injectLayers.enable" /* meta-data in a game's manifest */
#define TT_SHARED_STORAGE "/sdcard/Android/data"
#define TT_OLDEST_ANDROID_API_LEVEL 28 /* Android 9, the first that loads layers by its settings */

typedef struct {
    const tt_lab *lab;
    const tt_lab_device *phone;
    const char *name;
    unsigned user;             /* the Android user in the foreground */
    bool takes_injected_layer; /* it is a release build, so its layer has to come from an installed app */
    tt_path platform;          /* of its native code, such as android-aarch64 */
    tt_process process;        /* has the output of the last script */
} tt_package;

bool tt_check_package_name(const char *name, tt_error *error);

/* Fails unless the app is there and can be given a layer. Close it whatever the result. */
bool tt_package_open(tt_package *package, const tt_lab *lab, const tt_lab_device *phone, const char *name,
                     tt_error *error);
void tt_package_close(tt_package *package);

/* Runs a script that has these variables. A status other than 0 is an error.
 *   $package, $user
 *   $injects  "1" if it takes an injected layer, and otherwise empty
 *   $home     the app's own folder; where that is closed to the shell, its folder in the shared storage
 *   $as_app   the words that run a command with the right to use that folder */
bool tt_run_for_package(tt_package *package, const char *script, tt_error *error);
