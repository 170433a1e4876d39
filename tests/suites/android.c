/* The layer, loaded the way Android's loader does it: by name, with no manifest and no negotiation. */
#include <dlfcn.h>
#include <vulkan/vulkan_core.h>

#include "tests/suites/harness.h"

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
    MUST_RUN("%s turntable devices --json devices.json", null_driver(""));
    ASSERT_HAS(EXPECT(2, "%s --package a.$(seq -s _ 100 115) --for devices.json", capture).err,
               "62 characters at most");
    ck_assert_str_eq(MUST_RUN("ls").out, "devices.json\n");
}
