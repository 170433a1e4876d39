/* Reading the kernel's attributes. TURNTABLE_SYSFS stands in for /sys. */
#pragma once

#include <glob.h>

#include "tools/os/paths.h"

/* The paths that match a pattern below /sys. Release them with globfree, whatever was found. */
glob_t tt_sysfs_find(const char *pattern);

/* The file's first line without its end, or "" if it cannot be read. */
tt_path tt_sysfs_text(const char *path);

/* The number in the file, divided by `unit`. -1 if there is none, or if it is above `most`, as from a missing sensor.
 */
double tt_sysfs_number(const char *path, double unit, double most);

/* The highest of those in the files, or in those that match; or -1. */
double tt_sysfs_highest_in(const glob_t *files, double unit, double most);
double tt_sysfs_highest(const char *pattern, double unit, double most);
