#include "tools/os/process.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/os/children.h"

#define LONGEST_OUTPUT ((size_t)256 << 20)
#define KEPT_LOG ((size_t)16 << 10)
#define READ_SIZE ((size_t)64 << 10)
#define POLL_MS 50

static _Noreturn void exec_program(const char *const *arguments, const int descriptors[3])
{
    for (int i = 0; i < 3; i++)
        dup2(descriptors[i], i);
    execvp(arguments[0], (char *const *)arguments);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", arguments[0], strerror(errno));
    _exit(127);
}

/* Returns whether there was something to read. */
static bool read_some(struct pollfd *from, tt_buffer *text)
{
    uint8_t *at = from->revents ? tt_buffer_reserve(text, READ_SIZE + 1) : NULL;
    ssize_t count = at ? read(from->fd, at, READ_SIZE) : 0;
    if (count <= 0 && from->revents)
        from->fd = -1;
    if (at)
        text->data[text->size += (size_t)TT_MAX(count, 0)] = '\0';
    return count > 0;
}

/* Reads the child's output until the child ends. It does not wait for the pipes to close, since a daemon that the child
 * starts may keep them open. */
static void read_until_exit(tt_process *process, pid_t child, int out, int log, const char *name, tt_error *error)
{
    struct pollfd pipes[] = {{out, POLLIN, 0}, {log, POLLIN, 0}};
    uint64_t start = tt_now_ns();
    bool has_ended = false;
    for (bool has_read = true; (has_read || !has_ended) && !error->status;) {
        has_ended = has_ended || tt_has_ended(child, &process->status);
        pipes[0].revents = pipes[1].revents = 0;
        poll(pipes, 2, has_ended ? 0 : pipes[0].fd < 0 && pipes[1].fd < 0 ? 1 : POLL_MS);
        has_read = read_some(&pipes[0], &process->out);
        has_read |= read_some(&pipes[1], &process->log);
        if (process->log.size > 2 * KEPT_LOG) {
            memmove(process->log.data, process->log.data + process->log.size - KEPT_LOG, KEPT_LOG + 1);
            process->log.size = KEPT_LOG;
        }
        if (tt_interruption)
            tt_fail(error, TT_CHECK_FAILED, "interrupted");
        else if (process->out.size > LONGEST_OUTPUT || process->out.failed)
            tt_fail(error, TT_BAD_FILE, "%s printed more than %zu MiB", name, LONGEST_OUTPUT >> 20);
        else if (process->timeout_seconds > 0 && tt_ms(tt_now_ns() - start) > 1000 * process->timeout_seconds)
            tt_fail(error, TT_DRIVER_FAULT, "%s did not finish in %g seconds", name, process->timeout_seconds);
    }
    if (tt_interruption)
        tt_end_children();
    if (!has_ended && waitpid(child, NULL, WNOHANG) == 0 && kill(child, SIGKILL) == 0)
        while (waitpid(child, NULL, 0) < 0 && errno == EINTR)
            continue;
    if (!has_ended)
        process->status = 128 + SIGKILL;
}

bool tt_run_process(tt_process *process, const char *const *arguments, tt_error *error)
{
    int in[2] = {-1, -1}, out[2] = {-1, -1}, log[2] = {-1, -1};
    bool opened =
        (process->input ? (in[0] = open(process->input, O_RDONLY | O_CLOEXEC)) >= 0 : pipe2(in, O_CLOEXEC) == 0) &&
        pipe2(out, O_CLOEXEC) == 0 && pipe2(log, O_CLOEXEC) == 0;
    tt_adopt_orphans();
    pid_t child = opened ? tt_fork(error) : -1;
    if (child == 0)
        exec_program(arguments, (int[]){in[0], process->output ? fileno(process->output) : out[1], log[1]});
    if (!opened)
        tt_fail(error, TT_BAD_FILE, "cannot run %s: %s", arguments[0], strerror(errno));
    const int theirs[] = {in[0], out[1], log[1]}, ours[] = {in[1], out[0], log[0]};
    for (size_t i = 0; i < TT_COUNT(theirs); i++)
        if (theirs[i] >= 0)
            close(theirs[i]);
    if (child > 0)
        read_until_exit(process, child, out[0], log[0], arguments[0], error);
    for (size_t i = 0; i < TT_COUNT(ours); i++)
        if (ours[i] >= 0)
            close(ours[i]);
    return !error->status;
}

bool tt_run_to_success(tt_process *process, const char *const *arguments, tt_error *error)
{
    if (tt_run_process(process, arguments, error) && process->status)
        tt_fail(error, TT_BAD_FILE, "%s failed with status %d: %.600s", arguments[0], process->status,
                tt_last_line(process->log.size ? &process->log : &process->out));
    return !error->status;
}

void tt_process_free(tt_process *process)
{
    tt_buffer_free(&process->out);
    tt_buffer_free(&process->log);
}
