#include "tools/lab/android.h"

#include <stdlib.h>
#include <unistd.h>

#include "format/clock.h"
#include "tools/lab/transport.h"

#define LAYER_FILE "libVkLayer_turntable.so"
#define STAGE "/data/local/tmp/turntable"
#define TARGETS_FILE "turntable.targets"
#define LONGEST_PROPERTY 91 /* PROP_VALUE_MAX, less its NUL */
#define POLL_NS 250000000u
#define START_SECONDS 30

/* The script that undoes the changes is written on the phone before the first of them. If this process is killed or
 * the cable comes out, the next capture runs it. */
static const char undo[] = "if [ -e " STAGE "/undo ]; then sh " STAGE "/undo && rm " STAGE "/undo; fi";

static const char preamble[] =
    "package=$1 home=/data/data/$1\n"
    "if refusal=$(run-as \"$package\" true 2>&1); then as_app=\"run-as $package\"\n"
    "elif [ \"$(id -u)\" = 0 ] && [ -d \"$home\" ]; then as_app=\n"
    "else echo \"$package is not installed, or it is not debuggable and adb is not root:\" $refusal >&2; exit 1; fi\n";

/* Android's echo reads backslashes, so old values go through printf. */
static const char set_up[] =
    "set -e\n"
    "say() { printf '%s\\n' \"$1\"; }\n"
    "quoted() { printf \"'%s'\" \"$(printf %s \"$1\" | sed \"s/'/'\\\\\\\\''/g\")\"; }\n"
    "restorer() {\n"
    "old=$(settings get $1 $2)\n"
    "if [ \"$old\" = null ]; then say \"settings delete $1 $2\"; else say \"settings put $1 $2 $(quoted \"$old\")\"; "
    "fi\n"
    "}\n"
    "put() { restorer global $1 >>" STAGE "/undo; settings put global $1 \"$2\"; }\n"
    "property() {\n"
    "say \"setprop debug.turntable.$1 $(quoted \"$(getprop debug.turntable.$1)\")\" >>" STAGE "/undo\n"
    "setprop debug.turntable.$1 \"$2\"\n"
    "}\n"
    /* The loader also looks in /data/local/debug/vulkan, but SELinux keeps apps out of that. */
    "give() {\n"
    "say \"$as_app rm -f $home/$2\" >>" STAGE "/undo\n"
    "$as_app cp " STAGE "/$1 $home/$2\n"
    "[ -n \"$as_app\" ] || { chown $(stat -c %u:%g $home) $home/$2; restorecon $home/$2; }\n"
    "}\n"
    "am force-stop \"$package\"\n"
    "give " LAYER_FILE " " LAYER_FILE "\n"
    "[ -z \"$4\" ] || give targets " TARGETS_FILE "\n"
    "property output ''; property track \"$2\"; property reference \"$3\"\n"
    "property targets \"${4:+$home/" TARGETS_FILE "}\"\n"
    "put enable_gpu_debug_layers 1; put gpu_debug_app \"$package\"; put gpu_debug_layers " TT_LAYER_NAME "\n"
    "$as_app sh -c \"cd $home && for f in turntable*.ttr; do [ ! -e \\\"\\$f\\\" ] || mv \\\"\\$f\\\" "
    "\\\"old-\\$f\\\"; done\"\n"
    /* monkey lifts the rotation lock as it ends, and refuses a board with no keys unless told to press none. */
    "lock=$(restorer system user_rotation; restorer system accelerometer_rotation)\n"
    "say \"$lock\" >>" STAGE "/undo\n"
    "monkey -p \"$package\" -c android.intent.category.LAUNCHER --pct-syskeys 0 1 >&2\n"
    "eval \"$lock\"\n";

typedef struct {
    const tt_phone_capture *wanted;
    tt_lab lab;
    const tt_target *target;
    tt_process process;
    int interruption; /* kept here until the end, since tt_interruption would stop adb too */
} phone;

static bool run(phone *self, const char *before, const char *script, tt_error *error)
{
    const char *const arguments[] = {self->wanted->package, self->wanted->track, self->wanted->reference,
                                     self->wanted->targets ? "yes" : NULL};
    tt_buffer whole = {0};
    tt_append_text(&whole, "set --");
    for (size_t i = 0; i < TT_COUNT(arguments); i++)
        tt_append_word(&whole, arguments[i] ? arguments[i] : "");
    tt_append_text(&whole, "\n%s%s", before, script);
    self->process.out.size = self->process.log.size = 0;
    if (tt_run_script(&self->lab, self->target, tt_text_of(&whole), &self->process, error) && self->process.status)
        tt_fail(error, TT_UNSUPPORTED, "%s: %.600s", self->target->name,
                self->process.log.size ? tt_last_line(&self->process.log) : "a command failed on the phone");
    tt_buffer_free(&whole);
    return !error->status;
}

/* The layer has to be of the game's kind, which may be 32-bit on a 64-bit phone, or Arm on an emulator. */
static const char *platform_of_game(const char *description, const char *platform_of_phone)
{
    static const char *const kinds[][2] = {{"=arm64", "android-aarch64"},
                                           {"=armeabi", "android-arm"},
                                           {"=x86_64", "android-x86_64"},
                                           {"=x86", "android-i686"}};
    for (size_t i = 0; i < TT_COUNT(kinds); i++)
        if (strstr(description, kinds[i][0]))
            return kinds[i][1];
    return platform_of_phone;
}

static bool send_layer(phone *self, tt_error *error)
{
    tt_path platform, layer;
    if (!tt_ask_platform(&self->lab, self->target, &platform, error) ||
        !run(self, preamble, "dumpsys package \"$package\" | grep primaryCpuAbi | head -n 1", error))
        return false;
    if (self->wanted->layer)
        layer = tt_format_path("%s", self->wanted->layer);
    else if (!tt_find_for_platform(platform_of_game(tt_text_of(&self->process.out), platform.text), LAYER_FILE, &layer,
                                   error))
        return false;
    return tt_send_file(&self->lab, self->target, layer.text, STAGE "/" LAYER_FILE, error) &&
           (!self->wanted->targets ||
            tt_send_file(&self->lab, self->target, self->wanted->targets, STAGE "/targets", error));
}

static bool is_interrupted(phone *self, const sigset_t *signals)
{
    struct timespec pause = tt_timespec(POLL_NS);
    int number = sigtimedwait(signals, NULL, &pause);
    self->interruption = TT_MAX(number, 0);
    return self->interruption;
}

static void let_it_play(phone *self, const sigset_t *interruptions, tt_error *error)
{
    /* A game may start and end between two looks, and then only its trace shows that it ran. An activity may
     * have a process of its own, named PACKAGE:PART. */
    static const char look[] =
        "$as_app sh -c \"ls $home/turntable*.ttr\" >/dev/null 2>&1 && echo recorded\n"
        "{ pidof \"$package\" >/dev/null || grep -qs \"^$package:\" /proc/[0-9]*/cmdline; } && echo runs; true";
    tt_tell("recording %s; end the game or press Ctrl-C to stop", self->wanted->package);
    uint64_t start = tt_now_ns();
    for (bool has_started = false; !is_interrupted(self, interruptions) && run(self, preamble, look, error);) {
        double seconds = tt_ms(tt_now_ns() - start) / 1000;
        bool runs = !strcmp(tt_last_line(&self->process.out), "runs");
        has_started |= self->process.out.size > 0;
        if (!has_started && seconds > START_SECONDS)
            tt_fail(error, TT_UNSUPPORTED, "%s did not start; `adb logcat` may say why", self->wanted->package);
        if (error->status || (has_started && !runs) || (self->wanted->seconds > 0 && seconds >= self->wanted->seconds))
            return;
    }
}

/* The phone's files are only counted, so that it names nothing here. One goes from the phone once it has arrived. */
static void pull_traces(phone *self, const char *prefix, tt_error *error)
{
    static const char first[] = "f=$($as_app sh -c \"ls $home/turntable*.ttr 2>/dev/null\" | head -n 1)\n";
    for (unsigned number = 1;
         run(self, preamble, tt_format_path("%s[ -z \"$f\" ] || $as_app wc -c \"$f\"", first).text, error) &&
         self->process.out.size;
         number++) {
        long long size = strtoll(tt_text_of(&self->process.out), NULL, 10);
        tt_output output;
        if (!tt_output_open(&output, tt_format_path("%s-%u.ttr", prefix, number).text, error))
            return;
        self->process.output = output.file;
        if (run(self, preamble, tt_format_path("%s$as_app cat \"$f\"", first).text, error) &&
            lseek(fileno(output.file), 0, SEEK_END) != size)
            tt_fail(error, TT_BAD_FILE, "the trace did not arrive whole; it is still on the phone, in /data/data/%s",
                    self->wanted->package);
        self->process.output = NULL;
        if (!tt_output_close(&output, error) ||
            !run(self, preamble, tt_format_path("%s$as_app rm \"$f\"", first).text, error))
            return;
    }
}

static bool check_wishes(const tt_phone_capture *wanted, tt_error *error)
{
    if (!*wanted->package ||
        wanted->package[strspn(wanted->package, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._")])
        return tt_fail(error, TT_BAD_USAGE, "'%s' is no package name; one is like com.example.game", wanted->package);
    if (wanted->reference && strlen(wanted->reference) > LONGEST_PROPERTY)
        return tt_fail(error, TT_BAD_USAGE,
                       "on a phone, --reference takes %d characters at most; use ranges, or fewer frames",
                       LONGEST_PROPERTY);
    size_t longest = LONGEST_PROPERTY - strlen("/data/data//" TARGETS_FILE);
    return !wanted->targets || strlen(wanted->package) <= longest ||
           tt_fail(error, TT_BAD_USAGE, "on a phone, --for needs a package name of %zu characters at most", longest);
}

bool tt_capture_on_phone(const tt_phone_capture *wanted, const char *prefix, tt_error *error)
{
    if (!check_wishes(wanted, error))
        return false;
    tt_targets targets = {0};
    if (tt_add_target(&targets, wanted->device, error) && (targets.count != 1 || targets.items->transport != TT_ADB))
        tt_fail(error, TT_BAD_USAGE, "--device takes one phone, as adb:SERIAL");
    phone self = {wanted, {.timeout_seconds = 600}, targets.items, {.timeout_seconds = 3600}, 0};
    /* They are blocked, and so also in adb, which Ctrl-C must not end halfway. */
    sigset_t interruptions;
    sigprocmask(SIG_BLOCK, NULL, &interruptions);
    sigdelset(&interruptions, SIGCHLD);
    if (!error->status && send_layer(&self, error) && run(&self, "", undo, error)) {
        if (run(&self, preamble, set_up, error))
            let_it_play(&self, &interruptions, error);
        tt_error later = {0};
        /* The layer's writer is at most a quarter of a second behind. */
        if (!run(&self, "sleep 0.3; am force-stop \"$1\"\n", undo, &later))
            tt_tell("the phone's settings could not be put back; the next capture will, or `adb shell sh " STAGE
                    "/undo`");
        else if (!error->status)
            pull_traces(&self, prefix, error);
        if (later.status)
            tt_fail(error, later.status, "%s", later.message);
    }
    if (self.interruption)
        tt_note_interruption(self.interruption);
    tt_process_free(&self.process);
    free(targets.items);
    return !error->status;
}
