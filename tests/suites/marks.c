/* Enter during `capture`. tests/slow/adb has the same on a phone. */
#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define HAS_PRESENTED "^Frames  *[1-9][0-9]*, then cut off"

typedef struct {
    pid_t process;
    int keyboard; /* what is written here is the job's standard input */
    int input;
} job;

/* The program runs `before`, and then draws until it is ended. */
static job start_capture(bool on_terminal, const char *before)
{
    int ends[2];
    if (on_terminal) {
        ends[1] = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
        ck_assert(ends[1] >= 0 && unlockpt(ends[1]) == 0);
        ends[0] = open(ptsname(ends[1]), O_RDWR | O_NOCTTY | O_CLOEXEC);
    } else {
        ck_assert(pipe2(ends, O_CLOEXEC) == 0);
    }
    const char *line = shell_line(text_of("%s " WITH_WINDOW " exec turntable capture -o trace.ttr --no-pack -- sh -c "
                                          "'touch started; %s; exec scenes endless_in_window' <&9",
                                          null_driver(""), before),
                                  ".job");
    pid_t process = fork();
    if (process == 0) {
        setsid();
        ioctl(ends[0], TIOCSCTTY, 0);
        dup2(ends[0], 9);
        fcntl(9, F_SETFD, 0);
        execl("/bin/sh", "sh", "-c", line, NULL);
        _exit(127);
    }
    return (job){process, ends[1], ends[0]};
}

static void await(job capture, const char *condition)
{
    MUST_RUN("until %s; do grep -qsv ') Z ' /proc/%d/stat || exit; sleep 0.01; done", condition, capture.process);
}

static void type(job capture, const char *text)
{
    ck_assert_int_eq(write(capture.keyboard, text, strlen(text)), (ssize_t)strlen(text));
}

static void await_index(job capture, const char *text)
{
    await(capture, text_of("turntable info *.ttr 2>/dev/null | grep -q '%s'", text));
}

/* Returns the marks. */
static json_t *end_capture(job capture)
{
    kill(capture.process, SIGTERM);
    ck_assert_int_eq(waitpid(capture.process, NULL, 0), capture.process);
    ck_assert_str_eq(MUST_RUN("ls trace*; turntable info trace.ttr --json info.json >/dev/null").out, "trace.ttr\n");
    return json_at(read_json("info.json"), "marks");
}

static const struct {
    const char *name;
    bool is_terminal;
} inputs[] = {{"terminal", true}, {"pipe", false}};

TEST_EACH(enter_leaves_a_mark, inputs)
{
    job capture = start_capture(inputs[_i].is_terminal, ":");
    await_index(capture, HAS_PRESENTED);
    type(capture, "\n");
    await_index(capture, "Mark 1");
    type(capture, "\n");
    await_index(capture, "Mark 2");
    json_t *marks = end_capture(capture);
    ck_assert_uint_eq(json_array_size(marks), 2);
    ck_assert_double_gt(tt_json_number_at(marks, "0.frame"), 1);
    ck_assert_double_ge(tt_json_number_at(marks, "1.recorded_s"), tt_json_number_at(marks, "0.recorded_s"));
    ASSERT_HAS(read_file(".job.err", NULL), "turntable: mark 2\n");
    int unread = -1;
    ck_assert(ioctl(capture.input, FIONREAD, &unread) == 0 && unread == (inputs[_i].is_terminal ? 0 : 2));
}

/* On a terminal each line is a mark too, and the one before the first frame marks that frame. */
TEST_EACH(the_program_still_gets_its_input, inputs)
{
    job capture = start_capture(inputs[_i].is_terminal, "head -n 1 >got");
    await(capture, "[ -e started ]");
    type(capture, "for the game\n");
    await_index(capture, HAS_PRESENTED);
    json_t *marks = end_capture(capture);
    ck_assert_str_eq(read_file("got", NULL), "for the game\n");
    ck_assert_uint_eq(json_array_size(marks), inputs[_i].is_terminal);
    ck_assert_double_eq(tt_json_number_at(marks, "0.frame"), inputs[_i].is_terminal);
}

TEST(a_signal_marks_where_the_program_has_the_keys)
{
    job capture = start_capture(true, "stty -icanon");
    await_index(capture, HAS_PRESENTED);
    type(capture, "w");
    await(capture, "grep -q 'Enter leaves no mark' .job.err");
    kill(capture.process, SIGUSR1);
    await_index(capture, "Mark 1");
    ck_assert_uint_eq(json_array_size(end_capture(capture)), 1);
}

TEST(a_launcher_marks_through_a_file)
{
    MUST_RUN("printf '\\n\\n' >marks && %s VK_ADD_LAYER_PATH='" BUILD_DIR "/share/vulkan/explicit_layer.d' "
             "VK_INSTANCE_LAYERS=" TT_LAYER_NAME " TURNTABLE_MARKS=marks scenes no_window",
             null_driver(""));
    ck_assert_uint_eq(count_of(MUST_RUN("turntable info scenes.ttr").out, ", frame 1\n"), 2);
}
