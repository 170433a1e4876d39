#include "tools/common/paths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool tt_own_path(tt_path *path, tt_error *error)
{
    return realpath("/proc/self/exe", path->text) ||
           tt_fail(error, TT_BAD_FILE, "cannot tell where turntable itself is: /proc/self/exe: %s", strerror(errno));
}

bool tt_find_installed(const char *folder, const char *file, tt_path *found, tt_error *error)
{
    tt_path root;
    if (!tt_own_path(&root, error))
        return false;
    for (int up = 0; up < 2 && strrchr(root.text, '/'); up++)
        *strrchr(root.text, '/') = '\0';
    *found = tt_format_path("%s/%s", root.text, folder);
    return access(tt_format_path("%s/%s", found->text, file).text, R_OK) == 0 ||
           tt_fail(error, TT_BAD_FILE, "cannot find %s in %s: the installation is incomplete", file, found->text);
}
