/* A small frame for the Vulkan programs that the tests record. A failure ends the process. Most objects are never
 * destroyed, which is what many real programs do too. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define EXIT_SKIPPED 77
#define COUNT(array) ((uint32_t)(sizeof(array) / sizeof((array)[0])))
#define MUST(call) must(call, #call)
#define EXTENSION(app, name) ((PFN_##name)vkGetDeviceProcAddr((app)->device, #name))
#define COLOR_FORMAT VK_FORMAT_B8G8R8A8_UNORM

/* Not square, so that a missing turn shows. */
#define WIDTH 96u
#define HEIGHT 64u

void must(VkResult result, const char *what);
void skip_unless(bool possible, const char *what);

typedef struct {
    VkImage handle;
    VkImageView view;
    VkFormat format;
    VkExtent2D extent;
    VkSampleCountFlagBits samples;
    VkImageAspectFlags aspects;
} image;

typedef struct {
    VkBuffer handle;
    VkDeviceMemory memory;
    uint32_t *words; /* mapped */
} buffer;

typedef struct {
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    image images[4];
    uint32_t current;
    VkSemaphore acquired, drawn;
} window;

typedef struct {
    const char *extensions[4];
    void *features; /* a chain for extensions, which gets all that the GPU has */
    bool has_no_window;
    VkFormat format;
    VkImageUsageFlags without_usage; /* for the swapchain */
    const VkAllocationCallbacks *allocator;
    const char *engine;
} app_wishes;

typedef struct {
    VkInstance instance;
    VkPhysicalDevice gpu;
    VkPhysicalDeviceFeatures2 features;
    VkPhysicalDeviceVulkan12Features features_1_2;
    VkPhysicalDeviceVulkan13Features features_1_3;
    VkPhysicalDeviceMemoryProperties memory;
    uint32_t family_count;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
    VkDescriptorPool descriptor_pool;
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkSampler sampler;
    window window;
    const image *screen; /* the acquired image */
    app_wishes wishes;
    uint32_t frame; /* from 0 */
} app;

/* app.c */

void open_app(app *a, app_wishes wishes);
void close_app(app *a);

/* Makes the window's swapchain, or makes it anew. */
void size_window(app *a, window *w, VkExtent2D extent, VkSurfaceTransformFlagBitsKHR transform);
const image *acquire(app *a, window *w, VkCommandBuffer commands);

/* Images are always in the general layout. Frames do not overlap. */
void begin_frame(app *a);
void end_frame(app *a);

#define FRAMES(a, count) \
    for ((a)->frame = 0; (a)->frame < (count) && (begin_frame(a), true); end_frame(a), (a)->frame++)

VkCommandBuffer new_commands(app *a, VkCommandPool pool, VkCommandBufferLevel level);
VkCommandPool new_pool(app *a, uint32_t family);
void begin_commands(VkCommandBuffer commands);
void barrier(VkCommandBuffer commands);
void change_layout(VkCommandBuffer commands, const image *target, VkImageLayout from, VkImageLayout to);

/* resources.c */

VkDeviceMemory new_memory(app *a, VkMemoryRequirements needs, VkMemoryPropertyFlags properties, const void *chain);
VkBuffer unbound_buffer(app *a, VkDeviceSize size, VkBufferUsageFlags more_usage);
buffer new_buffer(app *a, VkDeviceSize size, VkBufferUsageFlags more_usage);
VkDeviceAddress address_of(app *a, buffer addressed);
VkImageView new_view(app *a, const image *of, VkImageAspectFlags aspects);

VkImageView new_view_of_layers(app *a, const image *of, VkImageAspectFlags aspects, uint32_t first, uint32_t count);

/* These record the change of layout into a->commands. */
image new_layered_image(app *a, VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples, uint32_t layers);
image new_image(app *a, VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples);
image new_depth(app *a, VkExtent2D extent, VkSampleCountFlagBits samples);

/* The bindings of every shader here. Those left null are not written. */
typedef struct {
    VkImageView texture;
    VkBuffer data;
    VkImageView storage, input;
    VkDeviceSize data_size; /* 0 for all */
} bindings;

VkDescriptorSet new_set(app *a, bindings wanted);
void bind_set(app *a, VkCommandBuffer commands, VkDescriptorSet set, uint32_t data_offset);

/* drawing.c */

typedef struct {
    const image *color, *depth, *resolve;
    bool loads, dynamic, has_secondaries, imageless;
    VkRect2D area; /* all zeros for everything */
    VkRenderingFlags flags;
    VkRenderPass object; /* set by prepare_pass */
} pass;

/* The other calls do this if it is not done yet. */
void prepare_pass(app *a, pass *p);
void begin_pass(app *a, VkCommandBuffer commands, pass *p);
void end_pass(VkCommandBuffer commands, const pass *p);
void begin_secondary(app *a, VkCommandBuffer commands, pass *p);

typedef struct {
    const uint32_t *words;
    size_t size;
} shader;

#define SHADER(name) ((shader){name, sizeof(name)})

/* A create info and all that it points to, for a scene to change before it makes the pipeline. */
typedef struct {
    VkGraphicsPipelineCreateInfo info;
    VkPipelineShaderStageCreateInfo stages[5];
    VkPipelineVertexInputStateCreateInfo vertices;
    VkPipelineInputAssemblyStateCreateInfo assembly;
    VkPipelineViewportStateCreateInfo viewports;
    VkPipelineRasterizationStateCreateInfo rasterization;
    VkPipelineMultisampleStateCreateInfo multisampling;
    VkPipelineDepthStencilStateCreateInfo depth;
    VkPipelineColorBlendAttachmentState attachment;
    VkPipelineColorBlendStateCreateInfo blending;
    VkDynamicState dynamic_states[8];
    VkPipelineDynamicStateCreateInfo dynamic;
    VkPipelineRenderingCreateInfo rendering;
} pipeline_plan;

void plan_pipeline(app *a, pipeline_plan *plan, pass *p, shader fragment);
VkPipelineShaderStageCreateInfo shader_stage(app *a, VkShaderStageFlagBits stage, shader code);
VkPipeline make_pipeline(app *a, const pipeline_plan *plan);
VkPipeline simple_pipeline(app *a, pass *p, shader fragment);
VkPipeline compute_pipeline(app *a, shader code);

void use_pipeline(VkCommandBuffer commands, VkPipeline pipeline);
void cover(VkCommandBuffer commands, VkExtent2D extent); /* viewport and scissor */

/* The push constants of every shader here. */
typedef struct {
    float corners[3][2];
    float depth, tint;
} triangle;

/* A lopsided triangle. Each number gives another. */
triangle nth_triangle(uint32_t number);
void push_triangle(app *a, VkCommandBuffer commands, triangle shape);
void draw_triangle(app *a, VkCommandBuffer commands, triangle shape);

#define WHOLE_SCREEN ((triangle){{{-1, -1}, {3, -1}, {-1, 3}}, 0.9f, 0})

/* Whole passes into a->commands. */
void paint(app *a, pass p, uint32_t number);
void show(app *a, shader fragment, bindings inputs, uint32_t data_offset);
