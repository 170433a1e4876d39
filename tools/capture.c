#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/clock.h"
#include "format/frame_list.h"
#include "format/trace.h"
#include "format/writer.h"
#include "tools/commands.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/paths.h"
#include "tools/common/targets.h"
#include "tools/lab/android.h"
#include "tools/pack.h"
#include "tools/trim.h"
#include "tools/trim/trim.h"

#define LONGEST_PACKING_SECONDS 20.0

typedef struct {
    const char *output, *track, *reference;
    tt_frame_range frames; /* all zeros for all */
    tt_phone_capture phone;
    bool keeps_unpacked;
    tt_strings device_files;
    tt_path folder; /* absolute, since the program may change its own */
    tt_path stem;   /* of the output's name */
    tt_path prefix; /* of the names that the layer writes under */
    tt_path targets;
} capture_job;

static bool name_files(capture_job *job, tt_error *error)
{
    struct stat status;
    if (!strcmp(job->output, "-") || (stat(job->output, &status) == 0 && !S_ISREG(status.st_mode)))
        return tt_fail(error, TT_BAD_FILE, "cannot record to %s: it has to be a regular file", job->output);
    const char *slash = strrchr(job->output, '/'), *name = slash ? slash + 1 : job->output;
    if (!tt_check_writable(job->output, error) ||
        !realpath(tt_format_path("%.*s.", (int)(name - job->output), job->output).text, job->folder.text))
        return tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", job->output, strerror(errno));
    size_t length = strlen(name);
    job->stem =
        tt_format_path("%.*s", (int)(length > 4 && !strcmp(name + length - 4, ".ttr") ? length - 4 : length), name);
    job->prefix =
        tt_format_path("%.180s.recording-%d-%d", job->stem.text, getpid(), (int)(tt_now_ns() / 1000 % 10000) + 10000);
    return true;
}

static bool write_targets(capture_job *job, tt_error *error)
{
    tt_encoder targets = {0};
    TT_FOR_EACH (path, &job->device_files) {
        json_t *devices = tt_read_json(*path, "devices", error);
        if (devices)
            tt_encode_targets(&targets, devices, *path, error);
        json_decref(devices);
    }
    if (targets.out.size && !error->status) {
        job->targets = tt_format_path("%s/%s.targets", job->folder.text, job->prefix.text);
        tt_write_file(job->targets.text, targets.out.data, targets.out.size, error);
    }
    tt_buffer_free(&targets.out);
    return !error->status;
}

/* First in the list is nearest to the program, so the user's own layers are not recorded. */
static void prepend(const char *variable, const char *value)
{
    const char *old = getenv(variable);
    char *joined;
    if (asprintf(&joined, "%s%s%s", value, old && *old ? ":" : "", old ? old : "") >= 0) {
        setenv(variable, joined, 1);
        free(joined);
    }
}

static bool set_environment(const capture_job *job, tt_error *error)
{
    tt_path manifests;
    if (!tt_find_installed("share/vulkan/explicit_layer.d", "VkLayer_turntable.json", &manifests, error))
        return false;
    if (strchr(manifests.text, ':'))
        return tt_fail(error, TT_BAD_FILE, "the Vulkan loader cannot search %s, which has a colon in its path",
                       manifests.text);
    /* The loader ignores the second of these while the first is set. */
    prepend(getenv("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH", manifests.text);
    const char *layers = getenv("VK_INSTANCE_LAYERS");
    if (!layers || !strstr(layers, TT_LAYER_NAME))
        prepend("VK_INSTANCE_LAYERS", TT_LAYER_NAME);
    setenv("TURNTABLE_OUTPUT", tt_format_path("%s/%s.ttr", job->folder.text, job->prefix.text).text, 1);
    setenv("TURNTABLE_QUIET", "1", 1);
    if (job->track)
        setenv("TURNTABLE_TRACK", job->track, 1);
    if (job->reference)
        setenv("TURNTABLE_REFERENCE", job->reference, 1);
    if (job->targets.text[0])
        setenv("TURNTABLE_TARGETS", job->targets.text, 1);
    return true;
}

/* Signals end the program and not us, so that its trace still gets its name. The terminal sends its own to both. */
static int run_program(char **program, const sigset_t *held, const sigset_t *original, tt_error *error)
{
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, original);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    pid_t child;
    int status = 0, problem = posix_spawnp(&child, program[0], NULL, &attributes, program, environ);
    posix_spawnattr_destroy(&attributes);
    if (problem)
        return tt_fail(error, TT_BAD_FILE, "cannot run %s: %s", program[0], strerror(problem));
    for (siginfo_t sent; waitpid(child, &status, WNOHANG) == 0;)
        if (sigwaitinfo(held, &sent) > 0 && sent.si_signo != SIGCHLD && sent.si_code != SI_KERNEL)
            kill(child, sent.si_signo);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

typedef struct {
    tt_path path;
    tt_chunk_header totals;
    bool is_growing;
} recording;

typedef TT_ARRAY(recording) recording_list;

/* A launcher may end while its game goes on. False if the user will not wait. */
static bool wait_for_writer(int descriptor, const sigset_t *held)
{
    struct timespec pause = tt_timespec(50000000);
    for (unsigned tries = 0; flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK; tries++) {
        if (tries == 20)
            tt_tell("waiting for a process that the program started, and that is still recording");
        int number = sigtimedwait(held, NULL, &pause);
        if (number > 0 && number != SIGCHLD)
            return false;
    }
    return true;
}

static void find_recordings(const capture_job *job, const sigset_t *held, recording_list *found, tt_error *error)
{
    DIR *folder = opendir(job->folder.text);
    bool waits = true;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        recording each = {.path = tt_format_path("%s/%s", job->folder.text, entry->d_name)};
        if (strncmp(entry->d_name, job->prefix.text, strlen(job->prefix.text)) != 0 ||
            !strcmp(each.path.text, job->targets.text))
            continue;
        int descriptor = open(each.path.text, O_RDONLY | O_CLOEXEC);
        waits = waits && (descriptor < 0 || wait_for_writer(descriptor, held));
        if (descriptor >= 0)
            close(descriptor);
        tt_trace trace;
        each.is_growing = !waits;
        if (tt_trace_open(&trace, each.path.text, &(tt_error){0}))
            each.totals = trace.totals;
        tt_trace_close(&trace);
        if (!TT_APPEND(found, each))
            tt_out_of_memory(error);
    }
    if (folder)
        closedir(folder);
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

/* Returns the totals of what is in the file afterwards. After a failure, that is all of the recording. */
static tt_chunk_header trim_recording(const char *path, tt_frame_range frames, tt_chunk_header totals, tt_error *error)
{
    uint32_t count = totals.presents ? totals.presents : totals.submits;
    if (frames.first > count) {
        tt_fail(error, TT_BAD_FILE, "the program ended before frame %u, so all of its frames are kept in %s",
                frames.first, path);
        return totals;
    }
    frames.last = TT_MIN(frames.last, count);
    if (tt_trim_file(path, frames, path, error))
        totals.presents = frames.last - frames.first + 1;
    return totals;
}

/* Packing may take as long as the program computed. It runs apart, so that an impatient user ends only that. */
static void pack_recording(const char *path, bool was_elsewhere, const sigset_t *original)
{
    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    double seconds = (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                     (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
    pid_t child = fork();
    if (child == 0) {
        tt_error error = {0};
        sigprocmask(SIG_SETMASK, original, NULL);
        if (!tt_pack_within(path, was_elsewhere ? LONGEST_PACKING_SECONDS : TT_MIN(seconds, LONGEST_PACKING_SECONDS),
                            &error))
            tt_tell("the trace is whole, but could not be packed: %s", error.message);
        _exit(EXIT_SUCCESS);
    }
    if (child > 0)
        waitpid(child, NULL, 0);
}

static void name_recordings(const capture_job *job, recording_list *found, const char *program,
                            const sigset_t *original, tt_error *error)
{
    if (found->count > 1)
        qsort(found->items, found->count, sizeof *found->items, most_presented_first);
    if (!found->count || !found->items[0].totals.calls)
        tt_tell("nothing was recorded: %s made no Vulkan call that reached a file", program);
    unsigned number = 1;
    TT_FOR_EACH (each, found) {
        if (!each->totals.calls) {
            unlink(each->path.text);
            continue;
        }
        tt_path name = tt_format_path("%s", job->output);
        while (each != found->items && access(name.text, F_OK) == 0)
            name = tt_format_path("%s/%s-%u.ttr", job->folder.text, job->stem.text, ++number);
        if (rename(each->path.text, name.text) != 0) {
            tt_fail(error, TT_BAD_FILE, "cannot write %s: %s. The trace is in %s", name.text, strerror(errno),
                    each->path.text);
            continue;
        }
        if (each == found->items && job->frames.first)
            each->totals = trim_recording(name.text, job->frames, each->totals, error);
        if (each == found->items && !each->is_growing && !job->keeps_unpacked)
            pack_recording(name.text, job->phone.device != NULL, original);
        struct stat status = {0};
        stat(name.text, &status);
        tt_tell("recorded %u frames%s to %s (%s)", each->totals.presents ? each->totals.presents : each->totals.submits,
                each == found->items ? "" : " of another process", name.text,
                tt_format_size((uint64_t)status.st_size).text);
    }
}

static int capture(capture_job *job, char **program, tt_error *error)
{
    sigset_t held, original;
    sigemptyset(&held);
    const int numbers[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < TT_COUNT(numbers); i++)
        sigaddset(&held, numbers[i]);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &held, &original);
    int status = TT_OK;
    if (name_files(job, error) && write_targets(job, error)) {
        job->phone.track = job->track;
        job->phone.reference = job->reference;
        job->phone.targets = job->targets.text[0] ? job->targets.text : NULL;
        if (job->phone.device)
            tt_capture_on_phone(&job->phone, tt_format_path("%s/%s", job->folder.text, job->prefix.text).text, error);
        else if (set_environment(job, error))
            status = run_program(program, &held, &original, error);
    }
    recording_list found = {0};
    if (!error->status) {
        find_recordings(job, &held, &found, error);
        name_recordings(job, &found, job->phone.device ? job->phone.package : program[0], &original, error);
    }
    if (job->targets.text[0])
        unlink(job->targets.text);
    free(found.items);
    return status;
}

static bool check_subject(const capture_job *job, char **program, const char *duration, tt_error *error)
{
    if (job->phone.device ? job->phone.package && !*program
                          : *program && !job->phone.package && !job->phone.layer && !duration)
        return true;
    return tt_fail(error, TT_BAD_USAGE,
                   "usage: turntable capture -o FILE -- PROGRAM..., or turntable capture -o FILE --device adb:SERIAL "
                   "--package NAME");
}

int tt_capture_main(char **arguments, tt_error *error)
{
    static const char *const trackers[] = {"pagemap", "compare", "mprotect"};
    capture_job job = {0};
    const char *range = NULL, *duration = NULL;
    const tt_option options[] = {
        {"--output", "FILE", "The trace to write", .value = &job.output, .alias = "-o"},
        {"--for", "DEVICES.json", "Show the program only what these devices can do too; may be repeated",
         .values = &job.device_files},
        {"--reference", "LIST", "Store what the program shows in these frames, for `replay --check`",
         .value = &job.reference},
        {"--frames", "A-B", "Keep only these frames, as `trim` does", .value = &range},
        {"--track", "HOW", "Find writes to mapped memory by pagemap (default), compare or mprotect",
         .value = &job.track},
        {"--no-pack", NULL, "Do not compress the trace harder once the program has ended", .flag = &job.keeps_unpacked},
        {"--device", "adb:SERIAL", "Record on this phone, instead of running a PROGRAM", .value = &job.phone.device},
        {"--package", "NAME", "The game on the phone", .value = &job.phone.package},
        {"--duration", "SECONDS", "End that game after this long", .value = &duration},
        {"--layer", "FILE", "The layer for that phone, instead of the installed one", .value = &job.phone.layer},
        {0},
    };
    const tt_usage usage = {"capture",
                            "-o FILE [OPTION...] -- PROGRAM [ARGUMENT...]",
                            "Runs PROGRAM, records its Vulkan calls, and returns its exit status. Of several Vulkan "
                            "processes, FILE is\nthe one that presented most; the others lie beside it.",
                            options,
                            0,
                            SIZE_MAX,
                            true};
    tt_frame_list frames = {0};
    unsigned tracker;
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) &&
        tt_parse_choice("--track", job.track, trackers, TT_COUNT(trackers), &tracker, error) &&
        (!job.reference || tt_parse_frame_list(job.reference, &frames, error)) &&
        (!range || tt_parse_frame_range(range, &job.frames, error)) &&
        tt_parse_number("--duration", duration, 0, 1e6, &job.phone.seconds, error) &&
        check_subject(&job, arguments, duration, error) &&
        (job.output || tt_fail(error, TT_BAD_USAGE, "-o is missing; usage: turntable capture %s", usage.synopsis)))
        status = capture(&job, arguments, error);
    free(frames.items);
    free(job.device_files.items);
    return status;
}
