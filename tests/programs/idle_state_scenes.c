/* What a program sets or enables only because its driver has it. */
#include "tests/programs/scenes.h"

/* Sets state as ANGLE and Zink do. The static values that it replaces would each change the picture. */
static void draw_with_state(app *a, bool enables_logic_op, VkPolygonMode last_mode)
{
    VkPhysicalDeviceExtendedDynamicState2FeaturesEXT two = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_2_FEATURES_EXT};
    VkPhysicalDeviceExtendedDynamicState3FeaturesEXT three = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_3_FEATURES_EXT, .pNext = &two};
    OPEN(
        a, .features = &three,
        .extensions = {VK_EXT_EXTENDED_DYNAMIC_STATE_2_EXTENSION_NAME, VK_EXT_EXTENDED_DYNAMIC_STATE_3_EXTENSION_NAME});
    const VkDynamicState more[] = {VK_DYNAMIC_STATE_LOGIC_OP_EXT, VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT,
                                   VK_DYNAMIC_STATE_POLYGON_MODE_EXT, VK_DYNAMIC_STATE_ALPHA_TO_ONE_ENABLE_EXT};
    FRAMES (a, 2) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        memcpy(plan.dynamic_states + plan.dynamic.dynamicStateCount, more, sizeof more);
        plan.dynamic.dynamicStateCount += COUNT(more);
        plan.blending.logicOpEnable = enables_logic_op;
        plan.rasterization.polygonMode = VK_POLYGON_MODE_LINE;
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        EXTENSION(a, vkCmdSetLogicOpEXT)(a->commands, VK_LOGIC_OP_XOR);
        EXTENSION(a, vkCmdSetPatchControlPointsEXT)(a->commands, 3);
        EXTENSION(a, vkCmdSetPolygonModeEXT)(a->commands, a->frame ? last_mode : VK_POLYGON_MODE_FILL);
        EXTENSION(a, vkCmdSetAlphaToOneEnableEXT)(a->commands, VK_FALSE);
        /* No pipeline has this one as dynamic. */
        EXTENSION(a, vkCmdSetDepthClampEnableEXT)(a->commands, VK_TRUE);
        draw_triangle(a, a->commands, nth_triangle(a->frame));
        end_pass(a->commands, &p);
    }
}

static void idle_state(app *a)
{
    draw_with_state(a, false, VK_POLYGON_MODE_FILL);
}

static void dynamic_logic_op(app *a)
{
    draw_with_state(a, true, VK_POLYGON_MODE_FILL);
}

static void dynamic_wireframe(app *a)
{
    draw_with_state(a, false, VK_POLYGON_MODE_LINE);
}

/* Enables an extension without asking whether there is one, and says what came of it. */
static void unasked_extension(app *a)
{
    OPEN(a, .has_no_window = true);
    const char *names[] = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME};
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &queue, 0, NULL, 2, names, NULL};
    VkDevice device = VK_NULL_HANDLE;
    printf("result %d\n", vkCreateDevice(a->gpu, &info, NULL, &device));
    vkDestroyDevice(device, NULL);
}

SCENES(SCENE(idle_state), SCENE(dynamic_logic_op), SCENE(dynamic_wireframe), SCENE(unasked_extension))
