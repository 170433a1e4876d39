#include "tests/suites/harness.h"

#include <stdarg.h>
#include <unistd.h>

#include "format/util/buffer.h"

#define EXIT_SKIPPED 77

typedef struct {
    const char *file;
    const TTest *const *test;
    int count;
    test_label *label;
} registered;

static TT_ARRAY(registered) tests;
static TT_ARRAY(void *) kept_texts;
static const char *running_test;
static char folder[] = BUILD_DIR "/tests/scratch-XXXXXX";

void register_test(const char *file, const TTest *const *test, int count, test_label *label)
{
    if (!TT_APPEND(&tests, (registered){strrchr(file, '/') + 1, test, count, label}))
        abort();
}

static char *keep(char *text)
{
    if (!text || !TT_APPEND(&kept_texts, text))
        abort();
    return text;
}

char *text_of(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return keep(length < 0 ? NULL : text);
}

char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    ck_assert_msg(file, "cannot open %s", path);
    fseek(file, 0, SEEK_END);
    size_t length = (size_t)ftell(file);
    rewind(file);
    char *data = keep(calloc(length + 1, 1));
    ck_assert_uint_eq(fread(data, 1, length, file), length);
    fclose(file);
    if (size)
        *size = length;
    return data;
}

void write_file(const char *path, const void *data, size_t size)
{
    FILE *file = fopen(path, "wb");
    ck_assert_msg(file && fwrite(data, 1, size, file) == size && fclose(file) == 0, "cannot write %s", path);
}

uint64_t next_random(uint64_t *state)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15u;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9u;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBu;
    return mixed ^ mixed >> 31;
}

static void remove_folder(void)
{
    if (system(text_of("rm -rf '%s'", folder)) != 0)
        fprintf(stderr, "cannot remove %s\n", folder);
}

void skip_test(const char *why)
{
    const char *path = getenv("TURNTABLE_TEST_SKIPS");
    FILE *list = path ? fopen(path, "a") : NULL;
    ck_assert_msg(!path || (list && fprintf(list, "%s: %.*s\n", running_test, (int)strcspn(why, "\n"), why) > 0 &&
                            fclose(list) == 0),
                  "cannot write %s", path);
    printf("skipped: %s\n", why);
    remove_folder();
    fflush(stdout);
    _exit(EXIT_SKIPPED);
}

static int run_test(const char *name, const TTest *test, int index)
{
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return EXIT_FAILURE;
    running_test = name;
    Suite *suite = suite_create(name);
    TCase *only = tcase_create(name);
    tcase_add_loop_test(only, test, index, index + 1);
    suite_add_tcase(suite, only);
    SRunner *runner = srunner_create(suite);
    srunner_set_fork_status(runner, CK_NOFORK);
    srunner_run_all(runner, CK_NORMAL);
    int failures = srunner_ntests_failed(runner);
    srunner_free(runner);
    if (failures)
        printf("its files are in %s\n", folder);
    else
        remove_folder();
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* With no argument it lists the tests, and with a name it runs that one. */
int main(int count, char **arguments)
{
    TT_FOR_EACH (each, &tests) {
        for (int i = 0; i < each->count; i++) {
            const char *name = text_of("%.*s/%s%s%s", (int)strcspn(each->file, "."), each->file, (*each->test)->name,
                                       each->label ? "/" : "", each->label ? each->label(i) : "");
            if (count < 2)
                puts(name);
            else if (!strcmp(name, arguments[1]))
                return run_test(name, *each->test, i);
        }
    }
    return count < 2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
