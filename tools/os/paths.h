/* Paths and folders. */
#pragma once

#include <limits.h>

#include "format/util/error.h"

typedef struct {
    char text[PATH_MAX];
} tt_path;

/* A path that is too long comes out as one that no file can have. */
tt_path tt_format_path(const char *format, ...) TT_PRINTF(1);

/* With all the folders above it. */
bool tt_make_folder(const char *path, tt_error *error);

/* Keeps other runs out of it until this process ends. */
bool tt_lock_folder(const char *path, tt_error *error);

bool tt_own_path(tt_path *path, tt_error *error);

/* The folder, given from the installation's root, if it has that file. The build folder has the same layout. */
bool tt_find_installed(const char *folder, const char *file, tt_path *found, tt_error *error);
