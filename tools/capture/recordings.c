#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <float.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/container/status_file.h"
#include "tools/capture/job.h"
#include "tools/cli/frame_choice.h"
#include "tools/commands/commands.h"
#include "tools/os/children.h"
#include "tools/session/summary.h"

#define POLL_NS 50000000u
#define POLLS_BEFORE_MESSAGE 20
#define MOST_POLLS_FOR_A_GAME 2400 /* two minutes */

typedef struct {
    tt_path path;
    tt_chunk_header totals;
    uint32_t frames;
    bool is_being_written;
    bool has_stopped; /* recording failed, and the program went on */
} recording;

typedef TT_ARRAY(recording) recording_list;

/* The layer holds a lock for as long as it writes. */
static bool is_being_written(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool is_locked = descriptor >= 0 && flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (descriptor >= 0)
        close(descriptor);
    return is_locked;
}

/* A launcher may end while its game goes on. */
static void wait_for_writer(tt_capture_job *job, const char *path)
{
    for (unsigned polls = 0; !tt_interruption && is_being_written(path); polls++) {
        if (polls == POLLS_BEFORE_MESSAGE)
            tt_tell("waiting for a process that the program started, and that is still recording");
        if (tt_take_interruption(job, POLL_NS))
            tt_end_children();
    }
}

static tt_path status_path_of(const char *trace)
{
    return tt_format_path("%s" TT_STATUS_SUFFIX, trace);
}

static bool has_stopped(const char *trace)
{
    tt_buffer status = {0};
    tt_read_text(status_path_of(trace).text, &status, &(tt_error){0});
    const char *first_line_end = strchr(tt_text_of(&status), '\n');
    bool has_reason = first_line_end && first_line_end[1] && first_line_end[1] != '\n';
    tt_buffer_free(&status);
    return has_reason;
}

/* A trace that was interrupted before its first frame counts as empty, so that it does not replace an older one. */
static recording inspect_recording(const char *path)
{
    recording found = {.path = tt_format_path("%s", path),
                       .is_being_written = is_being_written(path),
                       .has_stopped = has_stopped(path)};
    tt_summary summary;
    const tt_trace *trace = &summary.trace;
    tt_summary_open(&summary, path, &(tt_error){0});
    if (!tt_interruption || trace->whole || trace->totals.presents ||
        (trace->totals.submits && !summary.swapchains.count)) {
        found.totals = trace->totals;
        found.frames = tt_trace_frames(trace);
    }
    tt_summary_close(&summary);
    return found;
}

static void find_recordings(tt_capture_job *job, recording_list *found, tt_error *error)
{
    DIR *folder = opendir(job->folder.text);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        tt_path path = tt_format_path("%s/%s", job->folder.text, entry->d_name);
        if (strncmp(entry->d_name, job->prefix.text, strlen(job->prefix.text)) != 0 ||
            strcmp(strrchr(entry->d_name, '.'), ".ttr") != 0)
            continue;
        wait_for_writer(job, path.text);
        TT_ADD(error, found, inspect_recording(path.text));
    }
    if (folder)
        closedir(folder);
}

static bool has_a_frame(const recording_list *found)
{
    TT_FOR_EACH (each, found)
        if (each->frames)
            return true;
    return false;
}

/* A launcher may even end before its game has started Vulkan. */
static void await_recordings(tt_capture_job *job, recording_list *found, tt_error *error)
{
    for (unsigned polls = 0;; polls++) {
        bool is_last = tt_interruption || job->phone.device || polls == MOST_POLLS_FOR_A_GAME || !tt_has_children();
        found->count = 0;
        find_recordings(job, found, error);
        if (is_last || error->status || has_a_frame(found))
            return;
        if (polls == POLLS_BEFORE_MESSAGE)
            tt_tell("waiting for what the program has left running to draw a frame; Ctrl-C ends it");
        if (tt_take_interruption(job, POLL_NS))
            tt_end_children();
    }
}

static int most_presented_first(const void *a, const void *b)
{
    const tt_chunk_header *first = &((const recording *)a)->totals, *second = &((const recording *)b)->totals;
    if (first->presents != second->presents)
        return first->presents < second->presents ? 1 : -1;
    if (first->submits != second->submits)
        return first->submits < second->submits ? 1 : -1;
    return (first->calls < second->calls) - (first->calls > second->calls);
}

/* The CPU time that the recorded program took. On a phone that is not known, so it is taken to be long. */
static double program_seconds(const tt_capture_job *job)
{
    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    double seconds = (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                     (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
    return job->phone.device ? DBL_MAX : seconds;
}

static void trim(const tt_capture_job *job, tt_error *error)
{
    tt_summary summary;
    tt_frame_range frames = {0};
    tt_error choosing = {0};
    if (tt_open_for_reading(&summary, job->output, error) &&
        !tt_choose_range_within(job->frames, &summary, &frames, &choosing))
        tt_fail(error, TT_BAD_FILE, "%.900s, so all of its frames are kept", choosing.message);
    if (frames.first > frames.last)
        tt_fail(error, TT_BAD_FILE, "the program ended before frame %u, so all of its frames are kept in %s",
                frames.first, job->output);
    if (!error->status)
        tt_trim_file(&summary, frames, job->output, error);
    tt_summary_close(&summary);
}

static int trim_and_pack(const tt_capture_job *job, const recording *kept, double seconds)
{
    tt_error error = {0}, packing = {0};
    if (job->frames)
        trim(job, &error);
    if (!kept->is_being_written && !job->keeps_unpacked && !tt_pack_within(job->output, seconds, &packing))
        tt_tell("the trace is whole, but could not be packed: %s", packing.message);
    return tt_conclude(TT_OK, &error);
}

/* Trims and packs in a child process, so that Ctrl-C ends only that step. Signals that are still pending from ending
 * the program are dropped first. */
static int trim_and_pack_in_child(tt_capture_job *job, const recording *kept, tt_error *error)
{
    while (tt_take_interruption(job, 0))
        continue;
    double seconds = program_seconds(job);
    pid_t child = tt_fork(error);
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &job->original_mask, NULL);
        _exit(trim_and_pack(job, kept, seconds));
    }
    int status = child > 0 ? tt_relay_signals(job, child) : TT_OK;
    if (status > 128)
        tt_tell("the trace is whole, but was not %s: %s", job->frames ? "trimmed or not packed" : "packed",
                strsignal(status - 128));
    return status > 128 ? TT_OK : status;
}

/* Marks a cut-off trace as whole. A process that is killed or crashes cannot do that itself, and on a phone that is the
 * usual end. A trace whose recording failed stays cut off, since it lacks some of the program's frames. */
static void finish(const recording *ended, const char *program)
{
    tt_trace trace = {0};
    tt_error error = {0};
    if (!ended->is_being_written && !ended->has_stopped && ended->frames &&
        tt_trace_open(&trace, ended->path.text, &error) && !trace.whole && tt_finish_trace(&trace, &error))
        tt_tell("%s ended without closing its trace, which is now finished after frame %u", program, ended->frames);
    if (error.status)
        tt_tell("the trace stays cut off after frame %u: %s", ended->frames, error.message);
    tt_trace_close(&trace);
}

static void tell_recorded(const char *path, bool is_first)
{
    tt_summary summary;
    const tt_trace *trace = &summary.trace;
    if (tt_summary_open(&summary, path, &(tt_error){0})) {
        tt_path tracking = summary.tracking ? tt_describe_tracking(&summary) : (tt_path){""};
        tt_tell("recorded %u frame%s%s to %s (%s)%s%s", tt_trace_frames(trace), tt_trace_frames(trace) == 1 ? "" : "s",
                is_first ? "" : " of another process", path, tt_format_size(trace->file.size).text,
                summary.tracking ? "; mapped memory was " : "", tt_make_printable(tracking.text));
    }
    tt_summary_close(&summary);
}

int tt_keep_recordings(tt_capture_job *job, const char *program, tt_error *error)
{
    bool are_wanted = !job->imports || !job->program_status;
    recording_list found = {0};
    await_recordings(job, &found, error);
    tt_stop_marks(&job->marks);
    if (found.count > 1)
        qsort(found.items, found.count, sizeof *found.items, most_presented_first);
    if (are_wanted && !error->status && (!found.count || !found.items[0].totals.calls))
        tt_tell("nothing was recorded: %s %s", program,
                tt_interruption ? "was interrupted before its first frame" : "made no Vulkan call that reached a file");
    int status = TT_OK;
    unsigned number = 1;
    TT_FOR_EACH (each, &found) {
        tt_path name = tt_format_path("%s", job->output);
        while (each != found.items && access(name.text, F_OK) == 0)
            name = tt_format_path("%s/%s-%u.ttr", job->folder.text, job->stem.text, ++number);
        if (are_wanted)
            finish(each, each == found.items ? program : "another process");
        unlink(status_path_of(each->path.text).text);
        if (!are_wanted || !each->totals.calls) {
            unlink(each->path.text);
        } else if (rename(each->path.text, name.text) != 0) {
            tt_fail(error, TT_BAD_FILE, "cannot write %s: %s. The trace is in %s", name.text, strerror(errno),
                    each->path.text);
        } else {
            status = each == found.items ? trim_and_pack_in_child(job, each, error) : status;
            tell_recorded(name.text, each == found.items);
        }
    }
    free(found.items);
    return status;
}
