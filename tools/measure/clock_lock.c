/* How to undo each change is saved in a state file before the change is made. Three can act on that file: this process
 * when it is done, a guardian process if this one dies, and the next run if both do. flock keeps runs apart. */
#include "tools/measure/clock_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/cli/messages.h"
#include "tools/measure/gpu_limits.h"
#include "tools/measure/sysfs.h"
#include "tools/os/process.h"

#define COMMAND_NOT_FOUND 127
#define COMMAND_SECONDS 20
#define DEVFREQ_ROUNDING_HZ 1000 /* it keeps limits in kHz */

/* Of the fixed performance mode. While it is only asked for, the device may turn out to have none. */
enum { MODE_OFF, MODE_ASKED_FOR, MODE_ON };

typedef struct {
    int mode, has_gpu_limits;
    tt_gpu_limits gpu_limits;
} undo_state;

void tt_pass_clock_options(const tt_clock_options *options, tt_buffer *words)
{
    if (options->locks)
        tt_append_word(words, "--lock-clocks");
    tt_append_options(words, (const char *const[][2]){{"--gpu-mhz", options->gpu_mhz}}, 1);
}

/* Not under $TMPDIR, since every later run has to find it. A stand-in for sysfs holds its own. */
static tt_path state_path(void)
{
    const char *folder = getenv("TURNTABLE_SYSFS");
    if (!folder)
        folder = access("/data/local/tmp", W_OK) == 0 ? "/data/local/tmp" : "/tmp";
    return tt_format_path("%s/turntable-clocks-%u", folder, (unsigned)geteuid());
}

/* Other users can write in that folder, so only a private file of this user's is trusted. Returns it locked, or -1 with
 * errno. */
static int open_state(bool creates)
{
    for (;;) {
        int file =
            open(state_path().text, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | (creates ? O_CREAT : 0), 0600);
        if (file < 0)
            return -1;
        struct stat status;
        bool is_trusted = fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_uid == geteuid() &&
                          !(status.st_mode & (S_IWGRP | S_IWOTH)) && status.st_nlink <= 1;
        bool is_locked = is_trusted && flock(file, LOCK_EX | LOCK_NB) == 0;
        if (is_trusted && !is_locked && creates) {
            tt_tell("waiting for another bench, which has locked the clocks");
            is_locked = flock(file, LOCK_EX) == 0;
        }
        int cause = is_trusted ? errno : EPERM;
        /* Its last holder may have removed it meanwhile. */
        if (is_locked && fstat(file, &status) == 0 && status.st_nlink)
            return file;
        close(file);
        errno = cause;
        if (!is_locked)
            return -1;
    }
}

static tt_path boot_id(void)
{
    return tt_sysfs_text("/proc/sys/kernel/random/boot_id");
}

/* One write of a fixed length, so that a kill leaves either the old state or the new. */
static bool save_state(int file, const undo_state *state, tt_error *error)
{
    tt_path line = tt_format_path("%d %d %20" PRIu64 " %20" PRIu64 " boot=%.40s\n", state->mode, state->has_gpu_limits,
                                  state->gpu_limits.min, state->gpu_limits.max, boot_id().text);
    return pwrite(file, line.text, strlen(line.text), 0) == (ssize_t)strlen(line.text) ||
           tt_fail(error, TT_BAD_FILE, "cannot write %.600s: %s", state_path().text, strerror(errno));
}

/* A restart has undone everything. */
static undo_state load_state(int file)
{
    undo_state state;
    char line[128] = "";
    bool is_current = pread(file, line, sizeof line - 1, 0) > 0 &&
                      strstr(line, tt_format_path(" boot=%.40s\n", boot_id().text).text) &&
                      sscanf(line, "%d %d %" SCNu64 " %" SCNu64, &state.mode, &state.has_gpu_limits,
                             &state.gpu_limits.min, &state.gpu_limits.max) == 4;
    return is_current ? state : (undo_state){0};
}

/* Android 11 and later have it, if the power HAL does. `refusal` stays empty where there is no Android. */
static bool set_fixed_performance_mode(bool is_on, tt_error *refusal)
{
    tt_process process = {.input = "/dev/null", .timeout_seconds = COMMAND_SECONDS};
    const char *const arguments[] = {"cmd", "power", "set-fixed-performance-mode-enabled", is_on ? "true" : "false",
                                     NULL};
    bool is_set = tt_run_to_success(&process, arguments, refusal);
    if (process.status == COMMAND_NOT_FOUND)
        *refusal = (tt_error){0};
    tt_process_free(&process);
    return is_set;
}

/* Empties the file if all went well. Otherwise it stays for the next run. */
static bool undo(int file)
{
    undo_state state = load_state(file);
    tt_gpu_control control = tt_find_gpu_control();
    bool is_undone =
        state.mode == MODE_OFF || set_fixed_performance_mode(false, &(tt_error){0}) || state.mode != MODE_ON;
    if (state.has_gpu_limits && control.interface)
        is_undone &= tt_write_gpu_limits(&control, state.gpu_limits);
    return is_undone && ftruncate(file, 0) == 0;
}

static void undo_and_close(int file)
{
    if (undo(file))
        unlink(state_path().text);
    else
        tt_tell(
            "the clocks could not be put back; the next bench tries again, and a restart of the device does it too");
    close(file);
}

/* In a session of its own, a signal to the process group misses it. It holds no stream that adb, ssh or a pipe would
 * wait for. */
static _Noreturn void guard(int state_file, int socket)
{
    sigset_t signals = tt_interrupting_signals();
    sigaddset(&signals, SIGPIPE);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    setsid();
    state_file = fcntl(state_file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    socket = fcntl(socket, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    for (int other = 0; other < FD_SETSIZE; other++)
        if (other != state_file && other != socket)
            close(other);
    int nowhere = open("/dev/null", O_RDWR);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    char byte = 0;
    if (write(socket, &byte, 1) == 1 && read(socket, &byte, 1) <= 0)
        undo_and_close(state_file);
    _exit(0);
}

/* The guardian sends a byte when it is out of reach. It gets one when it is not needed, and otherwise sees the socket
 * close. */
static bool start_guardian(tt_clock_lock *lock, tt_error *error)
{
    int ends[2] = {-1, -1};
    pid_t guardian = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 ? fork() : -1;
    if (guardian == 0)
        guard(lock->state_file, ends[1]);
    close(ends[1]);
    if (guardian < 0 || read(ends[0], &(char){0}, 1) != 1) {
        tt_fail(error, TT_BAD_FILE, "cannot start the process that puts the clocks back: %s", strerror(errno));
        close(ends[0]);
        return false;
    }
    lock->guardian = guardian;
    lock->guardian_socket = ends[0];
    return true;
}

static void pin_gpu(tt_clock_lock *lock, const tt_gpu_control *control, tt_gpu_limits before, double wanted_mhz)
{
    uint64_t limit = 0, hz = tt_choose_gpu_frequency(control, (uint64_t)(wanted_mhz * 1e6), &limit);
    uint64_t slack = control->interface->has_power_levels ? 0 : DEVFREQ_ROUNDING_HZ;
    double mhz = (double)hz / 1e6;
    tt_gpu_limits now;
    if (hz && tt_write_gpu_limits(control, (tt_gpu_limits){limit, limit}) && tt_read_gpu_limits(control, &now) &&
        TT_MIN(now.min, now.max) + slack >= limit && TT_MAX(now.min, now.max) <= limit + slack) {
        lock->gpu_interface = control->interface->name;
        lock->gpu_hz = hz;
        if (wanted_mhz > 0 && (mhz <= wanted_mhz - 1 || mhz >= wanted_mhz + 1))
            tt_add_note(&lock->notes, TT_CLOCK_NOTE "the GPU has no %g MHz, so it runs at %g", wanted_mhz, mhz);
        return;
    }
    tt_write_gpu_limits(control, before);
    if (hz)
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "the kernel does not hold the GPU at %g MHz; it may be too hot", mhz);
    else
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "%s lists no frequencies", control->folder.text);
}

static bool lock_all(tt_clock_lock *lock, double wanted_mhz, tt_error *error)
{
    /* The limits are read first, since the fixed performance mode may move them. */
    undo_state state = {0};
    tt_gpu_control control = tt_find_gpu_control();
    state.has_gpu_limits = control.interface && tt_read_gpu_limits(&control, &state.gpu_limits);
    if (control.interface && !state.has_gpu_limits)
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "the GPU's frequency is not pinned, which takes root (%s: %s)",
                    control.folder.text, strerror(errno));
    else if (!control.interface)
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "the GPU's frequency is not pinned: sysfs shows no kgsl or devfreq");
    if (!save_state(lock->state_file, &state, error))
        return false;
    if (state.has_gpu_limits)
        state.gpu_limits = tt_requested_gpu_limits(&control, state.gpu_limits);

    tt_error refusal = {0};
    state.mode = MODE_ASKED_FOR;
    if (!save_state(lock->state_file, &state, error))
        return false;
    lock->has_fixed_performance_mode = set_fixed_performance_mode(true, &refusal);
    state.mode = lock->has_fixed_performance_mode ? MODE_ON : MODE_OFF;
    if (refusal.status)
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "this Android has no fixed performance mode (%s)", refusal.message);

    if (state.has_gpu_limits)
        pin_gpu(lock, &control, state.gpu_limits, wanted_mhz);
    if (!lock->has_fixed_performance_mode && !lock->gpu_interface)
        tt_add_note(&lock->notes, TT_CLOCK_NOTE "nothing could be locked, so the clocks may move");
    return save_state(lock->state_file, &state, error);
}

bool tt_lock_clocks(tt_clock_lock *lock, tt_error *error)
{
    double wanted_mhz = lock->options.mhz;
    lock->options.locks |= wanted_mhz > 0;
    int file = open_state(false);
    if (file < 0 && errno == EWOULDBLOCK && !lock->options.locks)
        tt_add_note(&lock->notes, "another bench has locked this device's clocks");
    if (file >= 0) {
        tt_tell("putting back the clocks that an earlier bench left locked");
        undo_and_close(file);
    }
    if (!lock->options.locks)
        return true;
    if ((lock->state_file = open_state(true)) < 0)
        return tt_fail(error, TT_BAD_FILE,
                       "cannot lock the clocks: %.600s has to be a private file of this user's (%s)", state_path().text,
                       strerror(errno));
    /* The run that this one has waited for may have been killed too. */
    if (!undo(lock->state_file))
        tt_fail(error, TT_BAD_FILE, "cannot lock the clocks: those of an earlier bench cannot be put back. See %.600s",
                state_path().text);
    else if (start_guardian(lock, error))
        return lock_all(lock, wanted_mhz, error);
    close(lock->state_file);
    return false;
}

void tt_report_clock_lock(const tt_clock_lock *lock, json_t *result, tt_notes *notes)
{
    tt_add_notes(notes, &lock->notes);
    if (lock->options.locks)
        json_object_set_new(result, "locked_clocks",
                            json_pack("{sb ss? so}", "fixed_performance_mode", lock->has_fixed_performance_mode,
                                      "gpu_interface", lock->gpu_interface, "gpu_mhz",
                                      lock->gpu_interface ? json_real((double)lock->gpu_hz / 1e6) : json_null()));
}

void tt_unlock_clocks(tt_clock_lock *lock)
{
    if (lock->guardian) {
        undo_and_close(lock->state_file);
        send(lock->guardian_socket, "", 1, MSG_NOSIGNAL);
        close(lock->guardian_socket);
        waitpid(lock->guardian, NULL, 0);
    }
    tt_notes_free(&lock->notes);
}
