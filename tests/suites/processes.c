#include <glob.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/util/buffer.h"
#include "tests/suites/harness.h"
#include "tools/json/json.h"

static const char *first_match(const char *pattern)
{
    glob_t found;
    const char *path = glob(pattern, GLOB_BRACE, NULL, &found) == 0 ? text_of("%s", found.gl_pathv[0]) : NULL;
    globfree(&found);
    return path;
}

static const char *lavapipe_manifest(void)
{
    return first_match("/usr/share/vulkan/icd.d/lvp_icd{.x86_64,.aarch64,}.json");
}

static const char *default_driver = "";

const char *lavapipe(void)
{
    if (*default_driver)
        return default_driver;
    if (!lavapipe_manifest())
        skip_test("lavapipe (mesa-vulkan-drivers) is not installed");
    return text_of("VK_ICD_FILENAMES=%s", lavapipe_manifest());
}

#define NEW_LAVAPIPE SOURCE_DIR "/build/new-lavapipe"

const char *new_lavapipe(void)
{
    if (access(NEW_LAVAPIPE "/ld.so", X_OK) != 0)
        skip_test("Debian 13's lavapipe is not unpacked");
    return "PATH='" BUILD_DIR "/new-lavapipe-bin':\"$PATH\" XDG_DATA_DIRS='" NEW_LAVAPIPE "/usr/share' "
           "VK_ICD_FILENAMES='" NEW_LAVAPIPE "/usr/share/vulkan/icd.d/lvp_icd.json'";
}

void move_to_new_lavapipe(void)
{
    default_driver = new_lavapipe();
}

const char *swiftshader(void)
{
    if (!first_match("/usr/lib/chromium/vk_swiftshader_icd.json"))
        skip_test("SwiftShader (chromium-common) is not installed");
    return "VK_ICD_FILENAMES=/usr/lib/chromium/vk_swiftshader_icd.json";
}

const char *null_driver(const char *pose)
{
    return text_of("VK_ICD_FILENAMES='" BUILD_DIR "/tests/null_driver.json' NULL_DRIVER_POSE=%s", pose);
}

void need_program(const char *program, const char *package)
{
    if (run("command -v %s", program).status)
        skip_test(text_of("%s (%s) is not installed", program, package));
}

/* By its name alone, since LD_PRELOAD splits a path at spaces. */
const char *preload(const char *name)
{
    return text_of("LD_LIBRARY_PATH='" BUILD_DIR "/tests/preloads'\"${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}\" "
                   "LD_PRELOAD=\"lib%s.so $LD_PRELOAD\"",
                   name);
}

const char *validation(void)
{
    if (!first_match("/usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json"))
        skip_test("the validation layer (vulkan-validationlayers) is not installed");
    return "VK_LAYER_ENABLES=VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT";
}

/* Lavapipe would spend a third of a short replay on optimising its shaders, which GALLIVM_PERF spares it. */
const char *shell_line(const char *line, const char *stem)
{
    printf("$ %s\n", line);
    fflush(stdout);
    return text_of(
        "unset DISPLAY WAYLAND_DISPLAY VK_LAYER_PATH VK_INSTANCE_LAYERS VK_DRIVER_FILES; "
        "export PATH='" BUILD_DIR "/bin:" BUILD_DIR
        "/tests/programs':\"$PATH\" XDG_RUNTIME_DIR=\"$PWD\" XDG_CACHE_HOME=\"$PWD\" "
        "GALLIVM_PERF=nopt NODEVICE_SELECT=1 VK_ICD_FILENAMES=%s; %s; ulimit -c 0; { %s\n} </dev/null >%s.out 2>%s.err",
        lavapipe_manifest() ? lavapipe_manifest() : "none",
        *default_driver ? text_of("export %s", default_driver) : ":", line, stem, stem);
}

/* So that no test can pass on the pictures of an earlier replay. */
static void remove_old_screenshots(const char *line)
{
    static const char option[] = "--screenshot-dir ";
    while ((line = strstr(line, option))) {
        line += strlen(option);
        glob_t old;
        if (glob(text_of("%.*s/frame-*.png", (int)strcspn(line, " ;\n"), line), 0, NULL, &old) == 0)
            for (size_t i = 0; i < old.gl_pathc; i++)
                ck_assert_int_eq(unlink(old.gl_pathv[i]), 0);
        globfree(&old);
    }
}

outcome run(const char *format, ...)
{
    char line[8192];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    ck_assert_uint_lt((size_t)length, sizeof line);
    remove_old_screenshots(line);
    int status = system(shell_line(line, ""));
    return (outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read_file(".out", NULL),
                     read_file(".err", NULL)};
}

outcome expect_status(int status, outcome got)
{
    ck_assert_msg(got.status == status, "the status is %d, not %d: %.2500s", got.status, status, got.err);
    return got;
}

size_t count_of(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)); text += strlen(part))
        count++;
    return count;
}

static const char *last_line(const char *text)
{
    for (const char *end; (end = strchr(text, '\n')) && end[1];)
        text = end + 1;
    return text;
}

static outcome run_scene(const char *driver, const char *wrapper, const char *scene)
{
    outcome ran = run("rm -rf live && mkdir live && %s " WITH_WINDOW " WINDOW_PICTURES=live %s scenes %s", driver,
                      wrapper, scene);
    /* What the scene lacks only while it is recorded is the layer's fault. */
    if (ran.status == 77 && *wrapper)
        run_scene(driver, "", scene);
    else if (ran.status == 77)
        skip_test(last_line(ran.err));
    return expect_status(0, ran);
}

outcome record(const char *driver, const char *scene, const char *options)
{
    return run_scene(driver, text_of("turntable capture -o trace.ttr %s --", options), scene);
}

void run_unrecorded(const char *driver, const char *scene)
{
    run_scene(driver, "", scene);
}

static json_t *keep(json_t *json)
{
    static json_t *kept;
    kept = kept ? kept : json_array();
    json_array_append_new(kept, json);
    return json;
}

json_t *read_json(const char *path)
{
    json_error_t problem;
    json_t *json = json_load_file(path, 0, &problem);
    ck_assert_msg(json, "%s: %s", path, problem.text);
    return keep(json);
}

json_t *json_at(const json_t *root, const char *path)
{
    json_t *found = tt_json_at(root, path);
    ck_assert_msg(found, "there is no %s", path);
    return found;
}

json_t *calls_of(const char *trace, const char *name)
{
    json_t *calls = keep(json_array());
    char *lines = MUST_RUN("turntable dump %s", trace).out;
    for (const char *line; (line = strsep(&lines, "\n")) && *line;) {
        json_t *call = strstr(line, name) ? json_loads(line, 0, NULL) : NULL;
        if (call && !strcmp(json_string_value(json_at(call, "call")), name))
            json_array_append(calls, json_at(call, "args"));
        json_decref(call);
    }
    return calls;
}
