/* Each allocation fails in turn. The command has to say so, or else to give just what it gives otherwise. */
#include <unistd.h>

#include "tests/suites/crafted.h"

/* A start costs ten times as much under the sanitizers. */
#define STRIDE (IS_SANITIZED ? 17 : 1)

static const struct {
    const char *name, *command, *file; /* that it writes */
} commands[] = {
    {"info", "info trace.ttr", ""},
    {"verify", "verify packed.ttr --json out", "out"},
    {"dump", "dump tiny.ttr --frames 2", ""},
    {"frames", "frames tiny.ttr --json out", "out"},
    {"trim", "trim trace.ttr --frames 2-3 -o out", "out"},
    {"rotate", "rotate trace.ttr --transform 90 -o out", "out"},
    {"pack", "pack trace.ttr -o out", "out"},
    {"replay", "replay trace.ttr --transform 90 --strategy compose --stop-after 1 --screenshots 1", "frame-1.png"},
};

/* A replay's times are on its second line. */
static const char *text_from(const char *command, outcome ran)
{
    return text_of("%.*s%s", (int)strcspn(ran.out, strstr(command, "replay") ? "\n" : ""), ran.out, ran.err);
}

/* JSON takes an allocation for each value, so dump gets a frame of two calls. */
static void make_traces(void)
{
    craft_start(true);
    craft_swapchain();
    craft_present();
    TT_ENCODE(&crafted_body, vkCmdPushConstants, .size = 4, .pValues = "abc");
    craft_recording(1);
    craft_present();
    save_crafted();
    MUST_RUN("mv trace.ttr tiny.ttr && %s " WITH_WINDOW " LOAD_FRAMES=3 LOAD_DRAWS=1 turntable capture --no-pack -o "
             "trace.ttr -- scenes load_on_screen && turntable pack trace.ttr -o packed.ttr",
             null_driver(""));
}

TEST_EACH(each_allocation_may_fail, commands)
{
    const char *command = commands[_i].command, *file = commands[_i].file;
    make_traces();
    /* The loader is spared its search for layers. */
    const char *line = text_of("XDG_DATA_DIRS=none XDG_CONFIG_DIRS=none %s %s exec turntable %s", null_driver(""),
                               preload("failing_malloc"), command);
    const char *right_text = text_from(command, MUST_RUN("%s", line));
    size_t right_size = 0, size;
    const char *right = *file ? read_file(file, &right_size) : "";
    int refusals = 0;
    for (int number = 1;; number += STRIDE) {
        unlink(file);
        outcome ran = run("FAILING_ALLOCATION=%d %s", number, line);
        if (unlink("allocation-failed") != 0)
            break;
        ck_assert_msg(ran.status ? ran.status == 3 && strstr(ran.err, "turntable: out of memory")
                                 : !strcmp(text_from(command, ran), right_text),
                      "allocation %d gives status %d: %.900s%.900s", number, ran.status, ran.err, ran.out);
        if (*file && (!ran.status || access(file, F_OK) == 0)) {
            const char *got = read_file(file, &size);
            ck_assert_msg(size == right_size && !memcmp(got, right, size), "allocation %d changes the file", number);
        }
        refusals += ran.status != 0;
    }
    ck_assert_int_gt(refusals, 0);
}
