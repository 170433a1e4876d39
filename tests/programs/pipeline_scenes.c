#include "tests/programs/scenes.h"

#define BATCH 4u

static void make_materials(app *a, pass *p, uint32_t first, uint32_t count, VkPipeline *pipelines)
{
    static const VkSpecializationMapEntry entry = {0, 0, sizeof(uint32_t)};
    pipeline_plan plans[BATCH];
    VkGraphicsPipelineCreateInfo infos[BATCH] = {0};
    VkSpecializationInfo constants[BATCH];
    uint32_t materials[BATCH];
    for (uint32_t i = 0; i < count; i++) {
        plan_pipeline(a, &plans[i], p, SHADER(fragment_MATERIAL));
        materials[i] = first + i;
        constants[i] = (VkSpecializationInfo){1, &entry, sizeof(uint32_t), &materials[i]};
        plans[i].stages[1].pSpecializationInfo = &constants[i];
        infos[i] = plans[i].info;
    }
    MUST(vkCreateGraphicsPipelines(a->device, VK_NULL_HANDLE, count, infos, NULL, pipelines));
    for (uint32_t i = 0; i < 2 * count; i++)
        vkDestroyShaderModule(a->device, plans[i / 2].stages[i % 2].module, NULL);
}

/* LOAD_PIPELINES distinct pipelines, made alone and in batches. Each draws a stripe of every frame. */
static void load_pipelines(app *a)
{
    OPEN(a, 0);
    uint32_t count = getenv("LOAD_PIPELINES") ? (uint32_t)atoi(getenv("LOAD_PIPELINES")) : 2000;
    VkPipeline *pipelines = calloc(count, sizeof(VkPipeline));
    pass p = {.color = &a->window.images[0]};
    for (uint32_t made = 0, batch; made < count; made += batch) {
        batch = made % 2 && count - made >= BATCH ? BATCH - 1 : 1;
        make_materials(a, &p, made, batch, pipelines + made);
    }
    FRAMES (a, 3) {
        p.color = a->screen;
        begin_pass(a, a->commands, &p);
        cover(a->commands, a->screen->extent);
        for (uint32_t i = 0; i < count; i++) {
            use_pipeline(a->commands, pipelines[i]);
            vkCmdSetScissor(a->commands, 0, 1, &(VkRect2D){{(int32_t)(i * 4 % WIDTH), 0}, {4, HEIGHT}});
            draw_triangle(a, a->commands, nth_triangle(a->frame));
        }
        end_pass(a->commands, &p);
    }
    for (uint32_t i = 0; i < count; i++)
        vkDestroyPipeline(a->device, pipelines[i], NULL);
    free(pipelines);
}

SCENES(SCENE(load_pipelines))
