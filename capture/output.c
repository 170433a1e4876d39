#include "capture/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "capture/settings.h"

/* A program that runs with a standard stream closed would print into the trace. */
static int move_past_standard_streams(int descriptor)
{
    if (descriptor < 0 || descriptor > STDERR_FILENO)
        return descriptor;
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(descriptor);
    return moved;
}

static int create_beside_others(const char *wanted, char *path, size_t size)
{
    size_t length = strlen(wanted);
    int stem = (int)(length > 4 && !strcmp(wanted + length - 4, ".ttr") ? length - 4 : length);
    snprintf(path, size, "%s", wanted);
    for (int attempt = 1;; attempt++) {
        int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0 || errno != EEXIST || attempt == 100)
            return descriptor;
        snprintf(path, size, attempt > 1 ? "%.*s-%d-%d.ttr" : "%.*s-%d.ttr", stem, wanted, getpid(), attempt);
    }
}

bool tt_open_output(tt_output *output)
{
    char wanted[PATH_MAX - 32], quiet[2];
    if (!tt_setting("output", wanted, sizeof wanted))
        tt_default_output(wanted, sizeof wanted);
    output->descriptor = move_past_standard_streams(create_beside_others(wanted, output->path, sizeof output->path));
    if (output->descriptor < 0) {
        tt_say("not recording: cannot write %s: %s", output->path, strerror(errno));
        return false;
    }
    /* The lock tells `turntable capture` that the file is still being written. */
    flock(output->descriptor, LOCK_EX | LOCK_NB);
    if (!tt_setting("quiet", quiet, sizeof quiet))
        tt_say("recording to %s", output->path);
    return true;
}
