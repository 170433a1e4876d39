/* The layer's settings and messages: the environment and standard error, or system properties and logcat.
 * Any thread may call these. */
#pragma once

#include "format/error.h"

/* TURNTABLE_<NAME>, or on Android debug.turntable.<name>, copied to `value`. False if it is unset or empty. */
bool tt_setting(const char *name, char *value, size_t size);

const char *tt_program_name(void);

/* Where a trace goes when no setting says. */
void tt_default_output(char *path, size_t size);

/* One line, to which it adds the layer's name and the line's end. */
void tt_say(const char *format, ...) TT_PRINTF(1);
