/* Paths and folders. */
#pragma once

#include <limits.h>

#include "format/util/error.h"

typedef struct {
    char text[PATH_MAX];
} tt_path;

/* A path that is too long is cut to a length that no file can have, so that using it fails. */
tt_path tt_format_path(const char *format, ...) TT_PRINTF(1);

/* The file of that name in the same folder as `path`. */
tt_path tt_beside(const char *path, const char *name);

/* Makes the folder and any missing parents. */
bool tt_make_folder(const char *path, tt_error *error);

/* Keeps other runs of this program out of the folder until this process ends. */
bool tt_lock_folder(const char *path, tt_error *error);

bool tt_own_path(tt_path *path, tt_error *error);

/* Finds `folder`, which is relative to the installation's root, and checks that it has `file`. The build folder has the
 * same layout. */
bool tt_find_installed(const char *folder, const char *file, tt_path *found, tt_error *error);
