/* The layer as Android loads it, filters its system calls and ends it. tests/slow/adb has the host's part. */
#include <dlfcn.h>
#include <signal.h>
#include <vulkan/vulkan_core.h>

#include "format/codec/encode.h"
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define LAYER BUILD_DIR "/lib/turntable/libVkLayer_turntable.so"
#define SYMBOL(library, name) ((PFN_##name)symbol(library, #name))

static void *symbol(void *library, const char *name)
{
    void *found = dlsym(library, name);
    ck_assert_msg(found, "%s is not exported", name);
    return found;
}

TEST(a_hardware_buffer_is_allowed_and_named)
{
    ASSERT_HAS(record(null_driver(""), "hardware_buffer", "").err, "an Android hardware buffer");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --validate --screenshots all --screenshot-dir shots").err,
               "when it was recorded: memory is shared");
}

TEST(the_loader_finds_what_it_asks_for)
{
    void *library = dlopen(LAYER, RTLD_NOW | RTLD_LOCAL);
    ck_assert_msg(library, "%s", dlerror());
    VkLayerProperties of_instance = {0}, of_device = {0};
    uint32_t count = 0;
    ck_assert(SYMBOL(library, vkEnumerateInstanceLayerProperties)(&count, NULL) == VK_SUCCESS && count == 1);
    ck_assert(SYMBOL(library, vkEnumerateInstanceLayerProperties)(&count, &of_instance) == VK_SUCCESS);
    ck_assert(SYMBOL(library, vkEnumerateDeviceLayerProperties)(VK_NULL_HANDLE, &count, &of_device) == VK_SUCCESS &&
              count == 1);
    ck_assert_mem_eq(&of_instance, &of_device, sizeof of_device);
    ck_assert_str_eq(of_instance.layerName, TT_LAYER_NAME);
    ck_assert(SYMBOL(library, vkEnumerateInstanceExtensionProperties)(TT_LAYER_NAME, &count, NULL) == VK_SUCCESS &&
              count == 0);
    count = 7;
    ck_assert(SYMBOL(library, vkEnumerateDeviceExtensionProperties)(VK_NULL_HANDLE, TT_LAYER_NAME, &count, NULL) ==
                  VK_SUCCESS &&
              count == 0);
    dlclose(library);

    library = dlopen(LAYER, RTLD_NOW | RTLD_LOCAL);
    ck_assert(SYMBOL(library, vkGetInstanceProcAddr)(VK_NULL_HANDLE, "vkCreateInstance"));
    ck_assert(SYMBOL(library, vkGetDeviceProcAddr)(VK_NULL_HANDLE, "vkGetDeviceProcAddr"));
    dlclose(library);
}

TEST(what_fits_in_no_property_is_refused_before_the_phone_is_touched)
{
    const char *capture = "PATH='" BUILD_DIR "/bin' turntable capture -o trace.ttr --device adb:phone";
    ASSERT_HAS(EXPECT(2, "%s --package a.b --reference $(seq -s , 100 123)", capture).err, "91 characters at most");
    ck_assert_str_eq(MUST_RUN("ls").out, "");
}

static void set_property(const char *name, const char *value)
{
    MUST_RUN("mkdir -p properties");
    write_file(text_of("properties/%s", name), value, strlen(value));
}

/* Puts the layer with its Android code into the folder app/, and returns the settings that load it. */
static const char *android_layer(void)
{
    MUST_RUN("mkdir -p app manifest && cp '" BUILD_DIR "/tests/bionic/libandroid_layer.so' app/layer.so && "
             "sed \"s|\\(library_path.: .\\)[^\\\"]*|\\1$PWD/app/layer.so|\" '" BUILD_DIR
             "/share/vulkan/explicit_layer.d/VkLayer_turntable.json' >manifest/layer.json");
    return text_of("%s BIONIC_PROPERTIES=properties NO_DESTRUCTORS=1 VK_ADD_LAYER_PATH=\"$PWD\"/manifest:'" BUILD_DIR
                   "/tests/layers' VK_INSTANCE_LAYERS=" TT_LAYER_NAME ":VK_LAYER_TEST_window",
                   null_driver(""));
}

static void need_filter(void)
{
    if (IS_SANITIZED)
        skip_test("the sanitizers make system calls that an app may not");
    outcome tried = run("as_app true");
    if (tried.status == 77)
        skip_test(tried.err);
    expect_status(0, tried);
    EXPECT(128 + SIGSYS, "as_app python3 -c 'import os; os.sync()'");
}

static const struct {
    const char *name, *scene, *options;
} filtered[] = {{"pagemap", "mapped_writes", "--reference all"},
                {"mprotect", "mapped_writes", "--track mprotect"},
                {"fork", "forking", ""},
                {"targets", "threads", "--for local:auto"}};

TEST_EACH(the_layer_keeps_to_the_system_calls_of_android_9, filtered)
{
    need_filter();
    MUST_RUN("%s " WITH_WINDOW " turntable capture -o trace.ttr %s -- as_app scenes %s", null_driver(""),
             filtered[_i].options, filtered[_i].scene);
    ck_assert_uint_gt(json_array_size(calls_of("trace.ttr", "vkQueuePresentKHR")), 1);
}

TEST(an_old_android_may_run_on_a_new_kernel)
{
    need_filter();
    set_property("ro.build.version.sdk", "30");
    MUST_RUN("%s as_app --new-kernel scenes mapped_writes", android_layer());
    ck_assert_uint_gt(json_array_size(calls_of("app/turntable.ttr", "ttWriteMemory")), 1);
}

/* A filter sees only the paths that a test takes. Each of these is in bionic at API level 28, where it makes only
 * allowed system calls. `syscall` is for userfaultfd alone. Check a function likewise before adding it. */
TEST(the_layer_uses_only_checked_functions_of_libc)
{
    static const char checked[] =
        " access atexit atoi calloc clock_gettime close dladdr fclose fcntl flock fopen fprintf fread free getenv "
        "getpid "
        "getuid ioctl lseek malloc memcmp memcpy memmove memset mprotect open qsort raise realloc sigaction sigfillset "
        "snprintf stderr strchr strcmp strcspn strerror strlen strncmp strnlen strrchr strspn strstr strtol syscall "
        "sysconf uname vsnprintf write bcmp program_invocation_short_name pthread_cond_broadcast pthread_cond_init "
        "pthread_cond_signal pthread_cond_timedwait pthread_cond_wait pthread_condattr_destroy pthread_condattr_init "
        "pthread_condattr_setclock pthread_create pthread_detach pthread_mutex_destroy pthread_mutex_init "
        "pthread_mutex_lock pthread_mutex_timedlock pthread_mutex_unlock pthread_once pthread_sigmask ";
    if (IS_SANITIZED)
        skip_test("the sanitizers add functions of their own");
    char *used = MUST_RUN("nm -D -u '" BUILD_DIR "/tests/bionic/libandroid_layer.so' | "
                          "sed -n 's/.* \\([a-z][a-z0-9_]*\\)@GLIBC.*/\\1/p' | sed 's/64$//'")
                     .out;
    ASSERT_HAS(used, "pthread_create");
    for (const char *name; (name = strsep(&used, "\n")) && *name;)
        ck_assert_msg(strstr(checked, text_of(" %s ", name)), "the layer uses %s, which is not checked", name);
    ck_assert_str_eq(MUST_RUN("cd '" SOURCE_DIR "' && grep -rho 'syscall([A-Za-z_]*' capture format").out,
                     "syscall(SYS_userfaultfd\n");
}

/* The process is called `scenes`, and no folder has that name. */
TEST(exit_leaves_a_whole_trace_beside_the_layer)
{
    set_property("debug.turntable.status", "1");
    set_property("debug.turntable.marks", "2");
    ASSERT_HAS(MUST_RUN("%s scenes exits_without_cleaning_up", android_layer()).err,
               "logcat 4 turntable: recording to");
    const char *verdict = MUST_RUN("turntable verify app/turntable.ttr").out;
    ASSERT_HAS(verdict, "5 frames");
    ASSERT_LACKS(verdict, "cut off");
    ck_assert_uint_eq(count_of(MUST_RUN("turntable info app/turntable.ttr").out, "\nMark "), 2);
    size_t size;
    read_file("app/turntable.ttr", &size);
    ASSERT_HAS(read_file("app/turntable.ttr.status", NULL), text_of("5 %zu\n\n", size));
}

TEST(the_ui_renderer_is_left_out)
{
    record(lavapipe(), "beside_ui_renderer", "");
    ASSERT_HAS(MUST_RUN("turntable info trace.ttr").out, "Turntable tests");
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkCreateInstance")), 1);
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkCreateDevice")), 1);
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkDestroyDevice")), 1);
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkQueueSubmit")), 2);
    MUST_RUN("turntable replay trace.ttr --screenshots all --screenshot-dir shots");
    ASSERT_EXACT("shots", NULL);
}

/* The host here has the headers of Vulkan 1.2, and knows two extensions and no struct of a later version. */
TEST(the_game_is_shown_nothing_that_the_host_lacks)
{
    VkExtensionProperties known[] = {{VK_KHR_SWAPCHAIN_EXTENSION_NAME, 70}, {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, 1}};
    uint32_t types[] = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES};
    tt_encoder reader = {0};
    TT_ENCODE(&reader, ttDescribeReader, VK_MAKE_API_VERSION(0, 1, 2, 150), TT_COUNT(known), known, TT_COUNT(types),
              types);
    const char *settings = android_layer();
    write_file("app/host", reader.out.data, reader.out.size);
    tt_buffer_free(&reader.out);
    set_property("debug.turntable.targets", "host");
    MUST_RUN("%s turntable devices --json shown.json; mv app/turntable.ttr devices.ttr", settings);
    json_t *shown = json_at(read_json("shown.json"), "devices.0");
    ck_assert_str_eq(tt_json_text_at(shown, "api_version"), "1.2.150");
    ck_assert_uint_eq(json_array_size(json_at(shown, "extensions")), 2);
    ASSERT_LACKS(MUST_RUN("turntable dump devices.ttr").out, "\"specVersion\":2");

    MUST_RUN("%s scenes triangles", settings);
    const char *created = MUST_RUN("turntable dump app/turntable.ttr | grep vkCreateDevice").out;
    ASSERT_HAS(created, "\"timelineSemaphore\":true");
    ASSERT_LACKS(created, "dynamicRendering");
}

TEST(this_build_hides_nothing_from_itself)
{
    const char *settings = android_layer();
    MUST_RUN("%s turntable devices --json without.json --targets app/targets", settings);
    set_property("debug.turntable.targets", "targets");
    MUST_RUN("%s turntable devices --json with.json && cmp with.json without.json", settings);
}
