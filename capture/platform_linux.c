#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "capture/platform.h"

bool tt_setting(const char *name, char *value, size_t size)
{
    char key[64];
    snprintf(key, sizeof key, "TURNTABLE_%s", name);
    for (char *at = key; *at; at++)
        *at = (char)(*at >= 'a' && *at <= 'z' ? *at - 'a' + 'A' : *at); /* toupper follows the game's locale */
    const char *text = getenv(key);
    return snprintf(value, size, "%s", text ? text : "") > 0;
}

bool tt_path_setting(const char *name, char *path, size_t size)
{
    return tt_setting(name, path, size);
}

const char *tt_program_name(void)
{
    return program_invocation_short_name;
}

void tt_default_output(char *path, size_t size)
{
    snprintf(path, size, "%s.ttr", tt_program_name());
}

int tt_open_marks(void)
{
    char path[PATH_MAX];
    if (!tt_path_setting("marks", path, sizeof path))
        return -1;
    int descriptor = open(path, O_RDONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666);
    if (descriptor < 0)
        tt_say("no marks are recorded: cannot open %s: %s", path, strerror(errno));
    return descriptor;
}

uint64_t tt_count_marks(int descriptor)
{
    off_t size = descriptor < 0 ? 0 : lseek(descriptor, 0, SEEK_END);
    return size > 0 ? (uint64_t)size : 0;
}

void tt_say(const char *format, ...)
{
    char line[8192];
    TT_FORMAT(line, format);
    fprintf(stderr, "turntable: %s\n", line);
}

bool tt_allows_userfaultfd(void)
{
    return true;
}

bool tt_exit_runs_destructors(void)
{
    return true;
}
