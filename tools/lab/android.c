#include "tools/lab/android.h"

#include <stdlib.h>
#include <unistd.h>

#include "format/container/status_file.h"
#include "format/util/clock.h"
#include "tools/app/protocol.h"
#include "tools/lab/package.h"
#include "tools/lab/transport.h"

#define UNDO TT_PHONE_FOLDER "/undo"
#define TARGETS_FILE "turntable.targets"
#define TRACE_FILE "turntable.ttr"
#define LONGEST_PROPERTY 91 /* PROP_VALUE_MAX, less its NUL */
#define POLL_NS 250000000u
#define START_SECONDS 30
#define FIRST_FRAME_SECONDS 20
#define LOG_INTERVAL_SECONDS 10 /* between progress lines, when there is no terminal */

/* A script that undoes our changes is written on the phone before any change is made. If this process is killed or the
 * cable comes out, the next capture runs it. The second path is where version 0.1.0 kept it. */
#define RUN_UNDO \
    "for undo in " UNDO " /data/local/tmp/turntable/undo; do\n" \
    "[ ! -e $undo ] || { sh $undo && rm $undo; } || exit\n" \
    "done\n"

/* Android's echo interprets backslashes, so old values go through printf. $1 and $2 are the layer's `track` and
 * `reference` settings. */
static const char set_up[] =
    "set -e\n"
    "say() { printf '%s\\n' \"$1\"; }\n"
    "quoted() { printf \"'%s'\" \"$(printf %s \"$1\" | sed \"s/'/'\\\\\\\\''/g\")\"; }\n"
    "restorer() {\n"
    "old=$(settings get $1 $2)\n"
    "if [ \"$old\" = null ]; then say \"settings delete $1 $2\"; else say \"settings put $1 $2 $(quoted \"$old\")\"; "
    "fi\n"
    "}\n"
    "put() { restorer global $1 >>" UNDO "; settings put global $1 \"$2\"; }\n"
    "property() {\n"
    "say \"setprop debug.turntable.$1 $(quoted \"$(getprop debug.turntable.$1)\")\" >>" UNDO "\n"
    "setprop debug.turntable.$1 \"$2\"\n"
    "}\n"
    /* The loader also looks in /data/local/debug/vulkan, but SELinux keeps apps out of that. */
    "give() {\n"
    "say \"$as_app rm -f $home/$1\" >>" UNDO "\n"
    "$as_app cp " TT_PHONE_FOLDER "/$1 $home/$1\n"
    "[ -n \"$as_app\" ] || { chown $(stat -c %u:%g $home) $home/$1; restorecon $home/$1; }\n"
    "}\n"
    "am force-stop $package\n"
    /* A release build may read what is in the shell's folder, and Android makes $home as it starts the game. */
    TT_INSTALL_APP_SCRIPT "if [ -n \"$injects\" ]; then\n"
    "install_app " TT_PHONE_FOLDER "/" TT_APP_FILE "; put gpu_debug_layer_app " TT_APP_PACKAGE "\n"
    "output=$home/" TRACE_FILE " targets=" TT_PHONE_FOLDER "/" TARGETS_FILE "\n"
    "else give " TT_LAYER_FILE "; give " TARGETS_FILE "; output= targets=" TARGETS_FILE "; fi\n"
    "property output \"$output\"; property track \"$1\"; property reference \"$2\"; property status 1\n"
    "property targets $targets; property marks 0\n"
    "put enable_gpu_debug_layers 1; put gpu_debug_app $package; put gpu_debug_layers " TT_LAYER_NAME "\n"
    "$as_app sh -c \"[ -d $home ] || exit 0; cd $home && rm -f turntable*" TT_STATUS_SUFFIX
    " && for f in turntable*.ttr; do "
    "[ ! -e \\\"\\$f\\\" ] || mv \\\"\\$f\\\" \\\"old-\\$f\\\"; done\"\n"
    "launcher=android.intent.category.LAUNCHER\n"
    /* monkey has no option for the Android user, so another user needs `am start`. */
    "if [ $user != 0 ]; then\n"
    "activity=$(cmd package resolve-activity --brief --user $user -c $launcher $package | tail -n 1)\n"
    "exec am start --user $user -n \"$activity\" >&2\n"
    "fi\n"
    /* monkey switches the rotation lock off when it ends. It also refuses to run on a board with no keys, unless
     * --pct-syskeys is 0. */
    "lock=$(restorer system user_rotation; restorer system accelerometer_rotation)\n"
    "say \"$lock\" >>" UNDO "\n"
    "monkey -p $package -c $launcher --pct-syskeys 0 1 >&2\n"
    "eval \"$lock\"\n";

/* Prints a line with the status of each trace, and "runs" if the game is running. A game may start and end between two
 * polls, and then only its trace shows that it ran. A process of the app may have any name, so it is also looked for by
 * user id. */
static const char poll_script[] =
    "uid=$($as_app sh -c 'cd \"$0\" && stat -c %u .' $home 2>/dev/null)\n"
    "$as_app sh -c 'cd \"$0\" && for f in turntable*.ttr; do [ -e \"$f\" ] || continue\n"
    "sizes= reason=; { read -r sizes; read -r reason; } 2>/dev/null <\"$f" TT_STATUS_SUFFIX "\"\n"
    "echo \"${sizes:-0 0} $reason\"; done' $home 2>/dev/null\n"
    "{ pidof $package >/dev/null || grep -qs \"^$package:\" /proc/[0-9]*/cmdline ||\n"
    "{ [ \"${uid:-0}\" -ge 10000 ] && grep -qs \"^Uid:[[:space:]]*$uid[[:space:]]\" /proc/[0-9]*/status; }; } && echo "
    "runs\n"
    "true";

typedef struct {
    const tt_phone_capture *wanted;
    tt_package game;
    int interruption;  /* kept here until the end, since tt_interruption would also stop adb */
    tt_notes failures; /* those of the layer that have been printed */
    uint32_t sent_marks;
} phone_capture;

typedef struct {
    bool runs, has_trace;
    unsigned long frames; /* of the process that has most */
    uint64_t size;        /* of all traces */
} game_state;

static bool send_files(phone_capture *self, tt_error *error)
{
    const tt_package *game = &self->game;
    const char *name = game->takes_injected_layer ? TT_APP_FILE : TT_LAYER_FILE;
    size_t longest_name = LONGEST_PROPERTY - strlen(TT_SHARED_STORAGE "//" TRACE_FILE);
    if (game->takes_injected_layer && strlen(game->name) > longest_name)
        return tt_fail(error, TT_UNSUPPORTED, "the name of a release build may have %zu characters at most",
                       longest_name);
    if (game->takes_injected_layer && self->wanted->layer)
        return tt_fail(error, TT_BAD_USAGE,
                       "%s is a release build, which takes its layer from " TT_APP_FILE " and not from --layer",
                       game->name);
    tt_path layer;
    if (self->wanted->layer)
        layer = tt_format_path("%s", self->wanted->layer);
    else if (!tt_find_for_platform(game->platform.text, name, &layer, error))
        return false;
    return tt_send_file(game->lab, game->phone, layer.text, tt_format_path(TT_PHONE_FOLDER "/%s", name).text, error) &&
           tt_send_file(game->lab, game->phone, self->wanted->targets, TT_PHONE_FOLDER "/" TARGETS_FILE, error);
}

static bool start_game(phone_capture *self, tt_error *error)
{
    tt_buffer script = {0};
    tt_append_text(&script, "set --");
    tt_append_word(&script, self->wanted->track ? self->wanted->track : "");
    tt_append_word(&script, self->wanted->reference ? self->wanted->reference : "");
    tt_append_text(&script, "\n%s", set_up);
    bool started =
        (!script.failed || tt_out_of_memory(error)) && tt_run_for_package(&self->game, tt_text_of(&script), error);
    tt_buffer_free(&script);
    return started;
}

/* The layer can write only to logcat, so its failure is repeated here, once. */
static void tell_failure(phone_capture *self, const char *reason)
{
    size_t told_count = self->failures.count;
    tt_add_note(&self->failures, "%s", reason);
    if (self->failures.count > told_count)
        tt_tell("recording stopped, and the game goes on: %s", reason);
}

static bool poll_game(phone_capture *self, game_state *state, tt_error *error)
{
    *state = (game_state){0};
    if (!tt_run_for_package(&self->game, poll_script, error))
        return false;
    char *rest = self->game.process.out.size ? (char *)self->game.process.out.data : NULL;
    for (char *line; (line = strsep(&rest, "\n"));) {
        state->runs |= !strcmp(line, "runs");
        if (*line < '0' || *line > '9')
            continue;
        unsigned long frames = strtoul(line, &line, 10);
        state->has_trace = true;
        state->frames = TT_MAX(state->frames, frames);
        state->size += strtoull(line, &line, 10);
        if (line[strspn(line, " ")])
            tell_failure(self, line + 1);
    }
    return true;
}

static bool is_interrupted(phone_capture *self, const sigset_t *signals)
{
    struct timespec pause = tt_timespec(POLL_NS);
    siginfo_t sent;
    int number = sigtimedwait(signals, &sent, &pause);
    self->interruption = number > 0 && !tt_take_mark(self->wanted->marks, &sent) ? number : 0;
    return self->interruption;
}

static bool send_marks(phone_capture *self, tt_error *error)
{
    uint32_t before = self->sent_marks;
    self->sent_marks = self->wanted->marks->key.count;
    return self->sent_marks == before ||
           tt_run_for_package(&self->game, tt_format_path("setprop debug.turntable.marks %u", self->sent_marks).text,
                              error);
}

/* Without a terminal, it prints a line only once `seconds` reaches `next_line`. */
static void show_progress(const game_state *state, double seconds, double *next_line)
{
    tt_path text = tt_format_path("%u:%02u, %lu frames, %s", (unsigned)seconds / 60, (unsigned)seconds % 60,
                                  state->frames, tt_format_size(state->size).text);
    if (isatty(STDERR_FILENO)) {
        fprintf(stderr, "\r\033[K%s", text.text);
    } else if (state->frames && seconds >= *next_line) {
        tt_tell("%s", text.text);
        *next_line = seconds + LOG_INTERVAL_SECONDS;
    }
}

static void wait_while_recording(phone_capture *self, const sigset_t *interruptions, tt_error *error)
{
    const char *name = self->game.name;
    tt_tell("recording %s. Press Ctrl-C here to end the recording: Back and Home leave the game running", name);
    uint64_t start = tt_now_ns();
    double next_line = 0;
    bool has_started = false, warned_of_no_vulkan = false;
    for (game_state state;
         !is_interrupted(self, interruptions) && send_marks(self, error) && poll_game(self, &state, error);) {
        double seconds = tt_ms(tt_now_ns() - start) / 1000;
        has_started |= state.runs || state.has_trace;
        if (!has_started && seconds > START_SECONDS)
            tt_fail(error, TT_UNSUPPORTED, "%s did not start; `adb logcat` may say why", name);
        if (state.runs && !state.has_trace && seconds > FIRST_FRAME_SECONDS && !warned_of_no_vulkan) {
            tt_tell("%s has not started Vulkan yet; if it is drawing, it may be using OpenGL ES", name);
            warned_of_no_vulkan = true;
        }
        show_progress(&state, seconds, &next_line);
        if (error->status || (has_started && !state.runs) ||
            (self->wanted->seconds > 0 && seconds >= self->wanted->seconds))
            return;
    }
}

static bool run_on_first_trace(tt_package *game, const char *script, tt_error *error)
{
    static const char first[] = "f=$($as_app sh -c \"ls $home/turntable*.ttr 2>/dev/null\" | head -n 1)\n";
    return tt_run_for_package(game, tt_format_path("%s%s", first, script).text, error);
}

static bool pull_first_trace(tt_package *game, long long size, const char *path, tt_error *error)
{
    tt_output output;
    if (!tt_output_open(&output, path, error))
        return false;
    game->process.output = output.file;
    if (run_on_first_trace(game, "$as_app cat \"$f\"", error) && lseek(fileno(output.file), 0, SEEK_END) != size)
        tt_fail(error, TT_BAD_FILE, "the trace did not arrive whole; it is still on the phone, in the folder of %s",
                game->name);
    game->process.output = NULL;
    return tt_output_close(&output, error) &&
           run_on_first_trace(game,
                              "$as_app cat \"$f" TT_STATUS_SUFFIX "\" 2>/dev/null\n"
                              "$as_app rm -f \"$f" TT_STATUS_SUFFIX "\" && $as_app rm \"$f\"",
                              error) &&
           tt_write_file(tt_format_path("%s" TT_STATUS_SUFFIX, path).text, game->process.out.data,
                         game->process.out.size, error);
}

/* The local files are numbered, so that the phone never chooses a path here. Each trace is removed from the phone once
 * it has arrived. */
static void pull_traces(tt_package *game, const char *prefix, tt_error *error)
{
    unsigned number = 0;
    while (run_on_first_trace(game, "[ -z \"$f\" ] || $as_app wc -c \"$f\"", error) && game->process.out.size &&
           pull_first_trace(game, strtoll(tt_text_of(&game->process.out), NULL, 10),
                            tt_format_path("%s-%u.ttr", prefix, ++number).text, error))
        continue;
}

static void record(phone_capture *self, const char *prefix, tt_error *error)
{
    /* The caller has blocked the interrupting signals. adb inherits that, so Ctrl-C cannot end it halfway. */
    sigset_t interruptions;
    sigprocmask(SIG_BLOCK, NULL, &interruptions);
    sigdelset(&interruptions, SIGCHLD);
    if (start_game(self, error))
        wait_while_recording(self, &interruptions, error);
    tt_error undo_error = {0};
    /* The layer's writer is at most a quarter of a second behind. */
    if (!tt_run_for_package(&self->game, "sleep 0.3; am force-stop $package\n" RUN_UNDO, &undo_error))
        tt_tell("the phone's settings could not be put back; the next capture will, or `adb shell sh " UNDO "`");
    else if (!error->status && poll_game(self, &(game_state){0}, error))
        pull_traces(&self->game, prefix, error);
    if (undo_error.status)
        tt_fail(error, undo_error.status, "%s", undo_error.message);
}

bool tt_capture_on_phone(const tt_phone_capture *wanted, const char *prefix, tt_error *error)
{
    if (!tt_check_package_name(wanted->package, error))
        return false;
    if (wanted->reference && strlen(wanted->reference) > LONGEST_PROPERTY)
        return tt_fail(error, TT_BAD_USAGE,
                       "on a phone, --reference takes %d characters at most; use ranges, or fewer frames",
                       LONGEST_PROPERTY);
    tt_lab_devices phones = {0};
    if (tt_add_lab_device(&phones, wanted->device, error) && (phones.count != 1 || phones.items->transport != TT_ADB))
        tt_fail(error, TT_BAD_USAGE, "--device takes one phone, as adb:SERIAL");
    phone_capture self = {.wanted = wanted};
    if (!error->status && tt_package_open(&self.game, wanted->lab, phones.items, wanted->package, error) &&
        send_files(&self, error) && tt_run_for_package(&self.game, RUN_UNDO, error))
        record(&self, prefix, error);
    if (self.interruption)
        tt_note_interruption(self.interruption);
    tt_package_close(&self.game);
    tt_notes_free(&self.failures);
    free(phones.items);
    return !error->status;
}
