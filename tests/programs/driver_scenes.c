/* Programs that meet what a driver may do and seldom does. Most need WINDOW_LIBERTIES or the null driver for that. */
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "tests/programs/scenes.h"

/* The window turns half round, so its swapchain is made anew at the same size. */
static void renewed_swapchain(app *a)
{
    OPEN(a, 0);
    for (uint32_t round = 0; round < 3; round++) {
        FRAMES (a, 3)
            paint(a, (pass){.color = a->screen}, round + a->frame);
        size_window(a, &a->window, (VkExtent2D){WIDTH, HEIGHT}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    }
}

/* Each call makes three pipelines, of which the last derives from the second. The program uses the last. */
static void surviving_pipelines(app *a)
{
    OPEN(a, 0);
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    fill_words(data.words, SHOWN_WORDS, 1);
    VkDescriptorSet set = new_set(a, (bindings){.data = data.handle});
    VkPipeline adding[3], showing[3];
    VkComputePipelineCreateInfo compute[3] = {
        {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, NULL, VK_PIPELINE_CREATE_ALLOW_DERIVATIVES_BIT,
         shader_stage(a, VK_SHADER_STAGE_COMPUTE_BIT, SHADER(compute_ADD)), a->layout, VK_NULL_HANDLE, -1}};
    compute[2] = compute[1] = compute[0];
    compute[2].flags = VK_PIPELINE_CREATE_DERIVATIVE_BIT;
    compute[2].basePipelineIndex = 1;
    vkCreateComputePipelines(a->device, VK_NULL_HANDLE, 3, compute, NULL, adding);
    FRAMES (a, 2) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_DATA));
        plan.info.flags = VK_PIPELINE_CREATE_ALLOW_DERIVATIVES_BIT;
        VkGraphicsPipelineCreateInfo graphics[3] = {plan.info, plan.info, plan.info};
        graphics[2].flags = VK_PIPELINE_CREATE_DERIVATIVE_BIT;
        graphics[2].basePipelineIndex = (int32_t)a->frame; /* at first the one that fails */
        vkCreateGraphicsPipelines(a->device, VK_NULL_HANDLE, 3, graphics, NULL, showing);
        bind_set(a, a->commands, set, 0);
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, adding[2]);
        vkCmdDispatch(a->commands, 1, 1, 1);
        barrier(a->commands);
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, showing[2]);
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

static void *make_and_end_samplers(void *context)
{
    const app *a = context;
    for (uint32_t i = 0; i < 20000; i++) {
        VkSampler sampler;
        MUST(vkCreateSampler(a->device, &(VkSamplerCreateInfo){.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO}, NULL,
                             &sampler));
        vkDestroySampler(a->device, sampler, NULL);
    }
    return NULL;
}

/* The null driver gives all samplers one handle, so one thread gets it just as another gives it back. */
static void shared_handles(app *a)
{
    OPEN(a, .has_no_window = true);
    vkDestroySampler(a->device, a->sampler, NULL);
    pthread_t threads[3];
    for (uint32_t i = 0; i < COUNT(threads); i++)
        pthread_create(&threads[i], NULL, make_and_end_samplers, a);
    for (uint32_t i = 0; i < COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    MUST(vkCreateSampler(a->device, &(VkSamplerCreateInfo){.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO}, NULL,
                         &a->sampler));
    FRAMES (a, 1)
        barrier(a->commands);
}

static void hardware_buffer_image(app *a)
{
    OPEN(a, .extensions = {"VK_ANDROID_external_memory_android_hardware_buffer"});
    VkExternalMemoryImageCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO, NULL,
                                                VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID};
    VkImageCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, &external, 0, VK_IMAGE_TYPE_2D, COLOR_FORMAT, {4, 4, 1}, 1, 1, ONE_SAMPLE,
        .usage = VK_IMAGE_USAGE_SAMPLED_BIT};
    VkImage picture;
    MUST(vkCreateImage(a->device, &info, NULL, &picture));
    MUST(vkBindImageMemory(a->device, picture, new_memory(a, (VkMemoryRequirements){4096, 1, UINT32_MAX}, 0, NULL), 0));
    FRAMES (a, 1)
        paint(a, (pass){.color = a->screen}, 0);
}

static void failed_signal(app *a)
{
    OPEN(a, 0);
    VkEvent event;
    MUST(vkCreateEvent(a->device, &(VkEventCreateInfo){.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    vkSetEvent(a->device, event);
    FRAMES (a, 1)
        paint(a, (pass){.color = a->screen}, 0);
}

/* Layers of a device are a thing of the past, and nobody may follow their names. */
static void skip_on_fault(int number)
{
    static const char why[] = "ppEnabledLayerNames of a device is followed\n";
    (void)number;
    _exit(write(STDERR_FILENO, why, sizeof why - 1) > 0 ? EXIT_SKIPPED : EXIT_FAILURE);
}

/* Some loaders follow the pointer themselves. */
static void device_layers(app *a)
{
    OPEN(a, .has_no_window = true);
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &queue, 1,
                               .ppEnabledLayerNames = POISON};
    VkDevice device;
    struct sigaction before;
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = skip_on_fault}, &before);
    MUST(vkCreateDevice(a->gpu, &info, NULL, &device));
    sigaction(SIGSEGV, &before, NULL);
    vkDestroyDevice(device, NULL);
}

/* One pipeline draws offscreen and on the screen, one is only bound, and one computes. */
static void pipeline_uses(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image map = new_image(a, COLOR_FORMAT, (VkExtent2D){32, 32}, ONE_SAMPLE);
        pass passes[] = {{.color = &map}, {.color = a->screen}};
        VkPipeline shared = simple_pipeline(a, &passes[0], SHADER(fragment_FRAG_COORD));
        VkPipeline only_bound = simple_pipeline(a, &passes[0], SHADER(fragment_PLAIN));
        VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                              VK_OBJECT_TYPE_PIPELINE, (uint64_t)shared, "<sky>"};
        MUST(EXTENSION(a, vkSetDebugUtilsObjectNameEXT)(a->device, &name));
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, compute_pipeline(a, SHADER(compute_ADD)));
        for (uint32_t i = 0; i < COUNT(passes); i++) {
            begin_pass(a, a->commands, &passes[i]);
            use_pipeline(a->commands, only_bound);
            use_pipeline(a->commands, shared);
            cover(a->commands, passes[i].color->extent);
            draw_triangle(a, a->commands, nth_triangle(i));
            end_pass(a->commands, &passes[i]);
        }
    }
}

/* At this size the depth image takes more memory on an Adreno when it is turned, since its rows are padded. */
static void dedicated_depth(app *a)
{
    OPEN(a, 0);
    image depth = {.format = VK_FORMAT_D32_SFLOAT,
                   .extent = {640, 360},
                   .samples = ONE_SAMPLE,
                   .aspects = VK_IMAGE_ASPECT_DEPTH_BIT};
    size_window(a, &a->window, depth.extent, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = depth.format,
                              .extent = {depth.extent.width, depth.extent.height, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &depth.handle));
    VkMemoryRequirements needs;
    VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, .image = depth.handle};
    vkGetImageMemoryRequirements(a->device, depth.handle, &needs);
    MUST(vkBindImageMemory(a->device, depth.handle, new_memory(a, needs, 0, &dedicated), 0));
    depth.view = new_view(a, &depth, depth.aspects);
    FRAMES (a, 4) {
        change_layout(a->commands, &depth, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
        paint(a, (pass){.color = a->screen, .depth = &depth}, a->frame);
    }
}

SCENES(SCENE(dedicated_depth),

       SCENE(pipeline_uses), SCENE(renewed_swapchain), SCENE(surviving_pipelines), SCENE(shared_handles),
       SCENE(hardware_buffer_image), SCENE(failed_signal), SCENE(device_layers))
