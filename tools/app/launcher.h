/* The shell's side of protocol.h. */
#pragma once

#include "tools/display/presenting.h"
#include "tools/measure/clock_lock.h"

/* Installs the APK that lies beside this program, and runs this process's own command line in it. Its result goes to
 * `json`, which may be NULL, with what `lock` has locked, which may be NULL too. Returns its exit status. */
int tt_run_in_app(const char *trace, const tt_present_options *options, const tt_session_options *session,
                  const tt_clock_lock *lock, const char *json, tt_error *error);
