/* What the Check suites share. Each test runs in a process and a folder of its own; a failure leaves the folder. */
#pragma once

#include <check.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "format/util/error.h"

typedef const char *test_label(int index);
void register_test(const char *file, const TTest *const *test, int count, test_label *label);

/* One test for each row of a table, which has a `name`. The row's index is `_i`. */
#define TEST_EACH(test, table) \
    static const TTest *test; \
    static const char *test##_label(int index) \
    { \
        return (table)[index].name; \
    } \
    __attribute__((constructor)) static void test##_register(void) \
    { \
        register_test(__FILE__, &(test), (int)TT_COUNT(table), test##_label); \
    } \
    START_TEST(test)

#define TEST(test) \
    static const TTest *test; \
    __attribute__((constructor)) static void test##_register(void) \
    { \
        register_test(__FILE__, &(test), 1, NULL); \
    } \
    START_TEST(test)

/* Also lists the skip in the file $TURNTABLE_TEST_SKIPS. tests/expected-skips has to know the reason. */
_Noreturn void skip_test(const char *why);

/* Lasts until the test ends. */
char *text_of(const char *format, ...) TT_PRINTF(1);
char *read_file(const char *path, size_t *size);
void write_file(const char *path, const void *data, size_t size);

uint64_t next_random(uint64_t *state);

/* processes.c */

typedef struct {
    int status;
    char *out, *err;
} outcome;

/* A line for the shell. `turntable` and `scenes` are on the path, and the driver is lavapipe.
 * Earlier screenshots are removed from each --screenshot-dir that it names. */
outcome run(const char *format, ...) TT_PRINTF(1);

/* What `run` gives the shell, with the outputs going to STEM.out and STEM.err. */
const char *shell_line(const char *line, const char *stem);

#define SAMPLE "'" SOURCE_DIR "/tests/traces/format-1.ttr'"

#define EXPECT(expected_status, ...) expect_status(expected_status, run(__VA_ARGS__))
#define MUST_RUN(...) EXPECT(0, __VA_ARGS__)
outcome expect_status(int status, outcome got);

#define ASSERT_HAS(text, part) ck_assert_msg(strstr(text, part), "'%s' is not in: %.1500s", part, text)
#define ASSERT_LACKS(text, part) ck_assert_msg(!strstr(text, part), "'%s' is in: %.1500s", part, text)
size_t count_of(const char *text, const char *part);

/* Settings to put before a command. Those of real drivers skip the test if they are not installed. */
const char *lavapipe(void);
const char *new_lavapipe(void); /* Debian 13's, with Vulkan 1.4, ray tracing and a validation layer that knows them */
const char *swiftshader(void);
const char *null_driver(const char *pose);

/* From here on in this test, lavapipe() and the driver of `run` are the new one. */
void move_to_new_lavapipe(void);

/* Skips the test unless the program is installed. `package` is its name in Debian. */
void need_program(const char *program, const char *package);

/* Loads a library of tests/preloads into the command. */
const char *preload(const char *name);

/* For a replay: with the synchronisation checks. */
const char *validation(void);

/* Before a program that is not ours, so that it can load a layer that was built with a sanitizer. */
#define UNINSTRUMENTED "env LD_PRELOAD=\"$TURNTABLE_TEST_PRELOAD $LD_PRELOAD\""

#define WITH_WINDOW "VK_ADD_LAYER_PATH='" BUILD_DIR "/tests/layers' VK_INSTANCE_LAYERS=VK_LAYER_TEST_window"
#define SPOILING "VK_ADD_LAYER_PATH='" BUILD_DIR "/tests/layers' VK_INSTANCE_LAYERS=VK_LAYER_TEST_spoiling"

/* Runs the scene with the window layer, which leaves its frames in live/. Skips the test if the scene cannot run. */
outcome record(const char *driver, const char *scene, const char *options); /* to trace.ttr */
void run_unrecorded(const char *driver, const char *scene);

json_t *read_json(const char *path);

/* By a path of keys and indices, such as "frames.0.gpu_ms". It has to be there. */
json_t *json_at(const json_t *root, const char *path);

/* The `args` of each such call in a trace. */
json_t *calls_of(const char *trace, const char *name);

/* pictures.c */

/* The largest share of pixels, in percent, by which a frame in `shots` is off by more than `levels` from its
 * live frame at that transform. NULL means the live frame's own. Every live frame has to show something and
 * to have its screenshot, and there may be no more of these. */
double percent_off(const char *shots, const char *transform, int levels);

/* The same for the live frames from `first` to `last`, which are numbered from 1 in `shots`. */
double percent_off_in_range(const char *shots, int first, int last, const char *transform, int levels);

#define ASSERT_EXACT(shots, transform) ck_assert_double_eq(percent_off(shots, transform, 0), 0)

/* What `replay --check` allows for turned pictures, and for another driver. */
#define ASSERT_TURNED(shots, transform) ck_assert_double_le(percent_off(shots, transform, 2), 0.5)
#define ASSERT_ALIKE(shots, transform) ck_assert_double_le(percent_off(shots, transform, 24), 1)

extern const char *const transform_names[8];
