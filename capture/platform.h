/* What differs between Android and other Linux systems. Any thread may call these. */
#pragma once

#include <stdint.h>

#include "format/util/error.h"

/* TURNTABLE_<NAME>, or on Android the property debug.turntable.<name>, copied to `value`. False if it is unset or
 * empty. */
bool tt_setting(const char *name, char *value, size_t size);

/* The same for a file. A relative path starts at the working directory, or on Android at the app's own folder. */
bool tt_path_setting(const char *name, char *path, size_t size);

const char *tt_program_name(void);

/* Where a trace goes when no setting says. */
void tt_default_output(char *path, size_t size);

/* How many marks the user has left. That is the size of the file that the setting `marks` names, or on Android the
 * number that it holds. The second function takes what the first has returned: a descriptor, or -1 for none. */
int tt_open_marks(void);
uint64_t tt_count_marks(int descriptor);

/* One line on standard error or in logcat, to which it adds the layer's name and the line's end. */
void tt_say(const char *format, ...) TT_PRINTF(1);

/* False where a system call filter would kill the process for calling userfaultfd. */
bool tt_allows_userfaultfd(void);

/* Whether exit() runs the destructors of the layer, after the handlers of atexit(). */
bool tt_exit_runs_destructors(void);
