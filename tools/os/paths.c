#include "tools/os/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

tt_path tt_format_path(const char *format, ...)
{
    tt_path path;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof path.text)
        memset(path.text + sizeof path.text - NAME_MAX - 2, '.', NAME_MAX + 1);
    return path;
}

tt_path tt_beside(const char *path, const char *name)
{
    const char *slash = strrchr(path, '/');
    return tt_format_path("%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, name);
}

bool tt_make_folder(const char *path, tt_error *error)
{
    tt_path part = tt_format_path("%s/", path);
    for (char *slash = part.text; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        struct stat status;
        if (stat(part.text, &status) == 0 ? !S_ISDIR(status.st_mode) && (errno = ENOTDIR)
                                          : mkdir(part.text, 0777) != 0 && errno != EEXIST)
            return tt_fail(error, TT_BAD_FILE, "cannot make the folder %s: %s", path, strerror(errno));
    }
    return true;
}

bool tt_lock_folder(const char *path, tt_error *error)
{
    /* Children do not inherit an fcntl() lock, so it ends with this process. */
    int descriptor = open(tt_format_path("%s/.lock", path).text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return tt_fail(error, TT_BAD_FILE, "cannot write in %s: %s", path, strerror(errno));
    if (fcntl(descriptor, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0 || (errno != EAGAIN && errno != EACCES))
        return true;
    close(descriptor);
    return tt_fail(error, TT_BAD_FILE, "another run is writing in %s", path);
}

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
