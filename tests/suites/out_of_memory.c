/* Each allocation fails in turn. The command has to say so, or else to give just what it gives otherwise. */
#include <unistd.h>

#include "tests/suites/harness.h"

/* A start costs ten times as much under the sanitizers. */
#define STRIDE (IS_SANITIZED ? 7 : 1)

/* `out` is the file that a command may write. */
static const struct {
    const char *name, *command;
} commands[] = {
    {"info", "info trace.ttr"},
    {"verify", "verify trace.ttr"},
    {"verify_packed", "verify packed.ttr"},
    {"dump", "dump trace.ttr --frames 3"},
    {"trim", "trim trace.ttr --frames 2-3 -o out"},
    {"rotate", "rotate trace.ttr --transform 90 -o out"},
    {"rotate_by_compose", "rotate trace.ttr --transform 90 --strategy compose -o out"},
    {"pack", "pack trace.ttr -o out"},
    {"replay", "replay trace.ttr --transform 90 --json out"},
};

/* With the times left out of a replay's results. */
static const char *product_of(const char *command, outcome ran)
{
    size_t size = 0;
    const char *file = access("out", F_OK) == 0 ? read_file("out", &size) : "";
    char *all = calloc(2 * size + strlen(ran.out) + strlen(ran.err) + 1, 1), *at = all;
    ck_assert(all);
    bool is_timed = strstr(command, "replay");
    for (size_t i = 0; i < size && !is_timed; i++)
        at += sprintf(at, "%02x", (uint8_t)file[i]);
    for (const char *line = file, *end; is_timed && (end = strchr(line, '\n')); line = end + 1)
        if (!memmem(line, (size_t)(end - line), "_ms\"", 4))
            at = mempcpy(at, line, (size_t)(end - line));
    stpcpy(stpcpy(at, is_timed ? "" : ran.out), ran.err);
    const char *kept = text_of("%s", all);
    free(all);
    return kept;
}

TEST_EACH(each_allocation_may_fail, commands)
{
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=3 LOAD_DRAWS=1 turntable capture --no-pack -o trace.ttr -- scenes "
             "load_on_screen && turntable pack trace.ttr -o packed.ttr",
             null_driver(""));
    const char *command =
        text_of("%s %s exec turntable %s", null_driver(""), preload("failing_malloc"), commands[_i].command);
    const char *right = product_of(commands[_i].command, MUST_RUN("%s", command));
    int refusals = 0;
    for (int number = 1;; number += STRIDE) {
        unlink("out");
        outcome ran = run("FAILING_ALLOCATION=%d %s", number, command);
        if (unlink("allocation-failed") != 0)
            break;
        if (ran.status == 0) {
            ck_assert_msg(!strcmp(product_of(commands[_i].command, ran), right),
                          "allocation %d changes the result: %.900s", number, ran.err);
            continue;
        }
        ck_assert_msg(ran.status == 3 && strstr(ran.err, "turntable: out of memory") && access("out", F_OK) != 0,
                      "allocation %d gives status %d: %.900s", number, ran.status, ran.err);
        refusals++;
    }
    ck_assert_int_gt(refusals, 0);
}
