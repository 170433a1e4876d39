#include "capture/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "capture/platform.h"
#include "format/container/status_file.h"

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

static int create_status_file(const char *trace)
{
    char path[PATH_MAX + sizeof TT_STATUS_SUFFIX];
    snprintf(path, sizeof path, "%s" TT_STATUS_SUFFIX, trace);
    return move_past_standard_streams(open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
}

bool tt_open_output(tt_layer_output *output)
{
    char wanted[PATH_MAX - 32], is_set[2];
    if (!tt_path_setting("output", wanted, sizeof wanted))
        tt_default_output(wanted, sizeof wanted);
    output->descriptor = move_past_standard_streams(create_beside_others(wanted, output->path, sizeof output->path));
    if (output->descriptor < 0) {
        tt_say("not recording: cannot write %s: %s", output->path, strerror(errno));
        return false;
    }
    /* The lock tells `turntable capture` that the file is still being written. */
    flock(output->descriptor, LOCK_EX | LOCK_NB);
    if (tt_setting("status", is_set, sizeof is_set))
        output->status_descriptor = create_status_file(output->path);
    output->marks_descriptor = move_past_standard_streams(tt_open_marks());
    if (!tt_setting("quiet", is_set, sizeof is_set))
        tt_say("recording to %s", output->path);
    return true;
}

void tt_write_status(const tt_layer_output *output, tt_writer_progress progress, const char *stop_reason)
{
    if (output->status_descriptor < 0)
        return;
    char text[TT_STATUS_SIZE];
    int length = snprintf(text, sizeof text, "%u %" PRIu64 "\n%.400s\n", progress.frames, progress.size, stop_reason);
    memset(text + length, ' ', sizeof text - (size_t)length);
    if (lseek(output->status_descriptor, 0, SEEK_SET) == 0)
        tt_write_all(output->status_descriptor, text, sizeof text);
}

void tt_close_output(tt_layer_output *output)
{
    if (output->descriptor >= 0)
        close(output->descriptor);
    if (output->status_descriptor >= 0)
        close(output->status_descriptor);
    if (output->marks_descriptor >= 0)
        close(output->marks_descriptor);
}
