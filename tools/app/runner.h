/* The app's side of protocol.h: all of the app that does not need Android. A process runs one job. */
#pragma once

#include "tools/display/presenting.h"

/* Reads the intent's extra. False if it is not the launcher's. */
bool tt_read_app_extra(const char *extra, tt_orientation *orientation);

/* Connects to the launcher. From then on the standard streams are its, and the process ends when it goes away. */
bool tt_connect_to_launcher(void);

/* Runs the launcher's command in this thread, and gives it the result. `folder` is the app's own. */
void tt_run_for_launcher(const tt_window_system *system, const char *folder);

/* Tells the launcher why the job cannot go on, unless it has ended, and ends the process. Any thread may call it. */
_Noreturn void tt_abandon_job(const char *why);
