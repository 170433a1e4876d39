/* Where this program is, and what was installed with it. The build folder has the same layout as an installation. */
#pragma once

#include "tools/common/output.h"

bool tt_own_path(tt_path *path, tt_error *error);

/* The folder, given from the installation's root, if it has that file. */
bool tt_find_installed(const char *folder, const char *file, tt_path *found, tt_error *error);
