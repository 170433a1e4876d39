/* Shaders that follow device addresses. None of them has 64-bit integers. */
#include "tests/programs/scenes.h"

#define ADDRESSED VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT
#define NODE_COUNT 16u
#define FRAME_COUNT 6u

typedef struct {
    VkDeviceAddress next;
    uint32_t value, count;
    float matrix[8];
} node;

/* What the shaders find in their descriptor. */
typedef struct {
    VkDeviceAddress address;
    uint32_t number;
} root;

static buffer open_with_root(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features_1_2.bufferDeviceAddress, "device addresses");
    return new_buffer(a, sizeof(root), 0);
}

static node nth_node(uint32_t number, VkDeviceAddress next)
{
    node made = {next, number * 100, 0, {0}};
    for (uint32_t i = 0; i < COUNT(made.matrix); i++)
        made.matrix[i] = (float)(i * i + number);
    return made;
}

/* Each node has an allocation of its own, and one of them changes in each frame. */
static void linked_list(app *a)
{
    buffer start = open_with_root(a), nodes[NODE_COUNT];
    for (uint32_t i = 0; i < NODE_COUNT; i++)
        nodes[i] = new_buffer(a, sizeof(node), ADDRESSED);
    for (uint32_t i = 0; i < NODE_COUNT; i++)
        *(node *)nodes[i].words = nth_node(i, address_of(a, nodes[(i + 7) % NODE_COUNT]));
    FRAMES (a, FRAME_COUNT) {
        ((node *)nodes[a->frame].words)->value++;
        *(root *)start.words = (root){address_of(a, nodes[a->frame]), 0};
        show(a, SHADER(address_LIST), (bindings){.data = start.handle}, 0);
    }
}

/* The words are uploaded by a copy in each frame, to another place in their buffer. */
static void pointer_arithmetic(app *a)
{
    const uint32_t skipped_words = 1u << 26;
    buffer start = open_with_root(a), staging = new_buffer(a, SHOWN_SIZE, 0),
           data = new_buffer(a, 2 * SHOWN_SIZE, ADDRESSED);
    FRAMES (a, FRAME_COUNT) {
        VkBufferCopy copy = {0, a->frame % 2 * SHOWN_SIZE, SHOWN_SIZE};
        fill_words(staging.words, SHOWN_WORDS, a->frame + 1);
        vkCmdCopyBuffer(a->commands, staging.handle, data.handle, 1, &copy);
        barrier(a->commands);
        *(root *)start.words = (root){address_of(a, data) + copy.dstOffset - 4ull * skipped_words, skipped_words};
        show(a, SHADER(address_ARITHMETIC), (bindings){.data = start.handle}, 0);
    }
}

/* The host never sees the links, and each frame depends on all before it. */
static void written_addresses(app *a)
{
    buffer start = open_with_root(a), nodes = new_buffer(a, NODE_COUNT * sizeof(node), ADDRESSED);
    for (uint32_t i = 0; i < NODE_COUNT; i++)
        ((node *)nodes.words)[i] = nth_node(i, 0);
    FRAMES (a, 1)
        show_data(a, nodes.handle, 0);
    VkPipeline linking = compute_pipeline(a, SHADER(address_LINK));
    VkDescriptorSet set = new_set(a, (bindings){.data = start.handle});
    FRAMES (a, FRAME_COUNT - 1) {
        *(root *)start.words = (root){address_of(a, nodes), 2 * a->frame + 1};
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, linking);
        bind_set(a, a->commands, set, 0);
        vkCmdDispatch(a->commands, 1, 1, 1);
        barrier(a->commands);
        if (!a->frame)
            vkUnmapMemory(a->device, nodes.memory);
        show(a, SHADER(address_LIST), (bindings){.data = start.handle}, 0);
    }
}

static void constant_address(app *a)
{
    open_with_root(a);
    buffer data = new_buffer(a, SHOWN_SIZE, ADDRESSED);
    const VkSpecializationMapEntry halves[] = {{0, 0, 4}, {1, 4, 4}};
    VkDeviceAddress address = address_of(a, data);
    pass p = {.color = &a->window.images[0]};
    pipeline_plan plan;
    plan_pipeline(a, &plan, &p, SHADER(address_CONSTANT));
    plan.stages[1].pSpecializationInfo = &(VkSpecializationInfo){2, halves, sizeof address, &address};
    VkPipeline pipeline = make_pipeline(a, &plan);
    FRAMES (a, FRAME_COUNT) {
        fill_words(data.words, SHOWN_WORDS, a->frame + 1);
        p.color = a->screen;
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, pipeline);
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

/* Each frame has a new buffer, in new memory, and fails unless some address comes again. */
static void addresses_again(app *a)
{
    buffer start = open_with_root(a);
    VkDeviceAddress addresses[FRAME_COUNT];
    bool came_again = false;
    for (uint32_t frame = 0; frame < FRAME_COUNT; frame++) {
        buffer data = new_buffer(a, (VkDeviceSize)64 << 20, ADDRESSED);
        fill_words(data.words, SHOWN_WORDS, frame + 1);
        *(root *)start.words = (root){addresses[frame] = address_of(a, data), 0};
        for (uint32_t i = 0; i < frame; i++)
            came_again |= addresses[i] == addresses[frame];
        FRAMES (a, 1)
            show(a, SHADER(address_ARITHMETIC), (bindings){.data = start.handle}, 0);
        vkDestroyBuffer(a->device, data.handle, NULL);
        vkFreeMemory(a->device, data.memory, NULL);
    }
    MUST(came_again ? VK_SUCCESS : VK_ERROR_UNKNOWN);
}

SCENES(SCENE(linked_list), SCENE(pointer_arithmetic), SCENE(written_addresses), SCENE(constant_address),
       SCENE(addresses_again))
