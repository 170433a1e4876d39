/* The loads of the benchmark. They never present. LOAD_FRAMES and LOAD_DRAWS set their size. */
#include <pthread.h>

#include "tests/programs/scenes.h"

#define SLOT_SIZE 256u
#define THREAD_COUNT 4u
#define MIB ((size_t)1 << 20)

static uint32_t setting(const char *name, uint32_t usual)
{
    return getenv(name) ? (uint32_t)atoi(getenv(name)) : usual;
}

static uint32_t next_random(uint32_t *state)
{
    *state ^= *state << 13;
    *state ^= *state >> 17;
    return *state ^= *state << 5;
}

typedef struct {
    app *a;
    image target;
    pass p;
    VkPipeline pipeline;
    buffer data;
    VkDescriptorSet set;
    uint32_t draws;
    uint32_t noise; /* 0 for a load that repeats */
} load;

static void open_load(app *a, load *l, VkDeviceSize mapped_size)
{
    OPEN(a, .has_no_window = true);
    *l = (load){.a = a, .draws = setting("LOAD_DRAWS", 10000), .p = {.color = &l->target}};
    l->data = new_buffer(a, mapped_size ? mapped_size : (VkDeviceSize)l->draws * SLOT_SIZE, 0);
    l->set = new_set(a, (bindings){.data = l->data.handle, .data_size = SLOT_SIZE});
    FRAMES (a, 1)
        l->target = new_image(a, COLOR_FORMAT, (VkExtent2D){640, 360}, ONE_SAMPLE);
    l->pipeline = simple_pipeline(a, &l->p, SHADER(fragment_DATA));
}

/* Each draw binds a set with a dynamic offset, sets a scissor, pushes 20 bytes, and writes to the mapped buffer. */
static void draw_many(load *l, VkCommandBuffer commands, uint32_t first, uint32_t count)
{
    VkDevice device = l->a->device;
    PFN_vkCmdBindDescriptorSets bind =
        (PFN_vkCmdBindDescriptorSets)vkGetDeviceProcAddr(device, "vkCmdBindDescriptorSets");
    PFN_vkCmdSetScissor scissor = (PFN_vkCmdSetScissor)vkGetDeviceProcAddr(device, "vkCmdSetScissor");
    PFN_vkCmdPushConstants push = (PFN_vkCmdPushConstants)vkGetDeviceProcAddr(device, "vkCmdPushConstants");
    PFN_vkCmdDraw draw = (PFN_vkCmdDraw)vkGetDeviceProcAddr(device, "vkCmdDraw");
    uint32_t frame = l->a->frame;
    use_pipeline(commands, l->pipeline);
    cover(commands, l->target.extent);
    for (uint32_t i = first; i < first + count; i++) {
        uint32_t object = l->noise ? next_random(&l->noise) % l->draws : i, offset = object * SLOT_SIZE;
        float values[5] = {(float)(object % 100) / 50 - 1, (float)(object % 77) / 40 - 1, 0.25f, 0.5f, (float)object};
        for (uint32_t v = 0; l->noise && v < 4; v++)
            values[v] = (float)(next_random(&l->noise) >> 8) / 8388608 - 1;
        float moved[4] = {values[0] + (float)frame / 64, values[1], values[2], values[3]};
        memcpy(l->data.words + offset / 4, moved, sizeof moved);
        bind(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, l->a->layout, 0, 1, &l->set, 1, &offset);
        scissor(commands, 0, 1, &(VkRect2D){{(int32_t)(object % 600), (int32_t)(object % 320)}, {32, 32}});
        push(commands, l->a->layout, VK_SHADER_STAGE_ALL, 0, sizeof values, values);
        draw(commands, 3 + 3 * (object % 4), 1, 0, 0);
    }
}

static void draw_frame(load *l)
{
    begin_pass(l->a, l->a->commands, &l->p);
    draw_many(l, l->a->commands, 0, l->draws);
    end_pass(l->a->commands, &l->p);
}

static void load_draws(app *a)
{
    load l;
    open_load(a, &l, 0);
    FRAMES (a, setting("LOAD_FRAMES", 400))
        draw_frame(&l);
}

static void load_unique(app *a)
{
    load l;
    open_load(a, &l, 0);
    l.noise = 1;
    FRAMES (a, setting("LOAD_FRAMES", 400))
        draw_frame(&l);
}

/* The same on a screen, so that it can be turned. */
static void load_on_screen(app *a)
{
    OPEN(a, 0);
    size_window(a, &a->window, (VkExtent2D){640, 360}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    load l = {.a = a, .target = a->window.images[0], .draws = setting("LOAD_DRAWS", 10000), .p = {.color = &l.target}};
    l.data = new_buffer(a, (VkDeviceSize)l.draws * SLOT_SIZE, 0);
    l.set = new_set(a, (bindings){.data = l.data.handle, .data_size = SLOT_SIZE});
    l.pipeline = simple_pipeline(a, &l.p, SHADER(fragment_DATA));
    l.noise = setting("LOAD_NOISE", 0);
    FRAMES (a, setting("LOAD_FRAMES", 400)) {
        l.target = *a->screen;
        draw_frame(&l);
    }
}

typedef struct {
    load *l;
    pthread_t thread;
    VkCommandBuffer commands;
    uint32_t number;
} share;

static void *draw_share(void *context)
{
    share *s = context;
    begin_secondary(s->l->a, s->commands, &s->l->p);
    draw_many(s->l, s->commands, s->number * (s->l->draws / THREAD_COUNT), s->l->draws / THREAD_COUNT);
    MUST(vkEndCommandBuffer(s->commands));
    return NULL;
}

static void load_threads(app *a)
{
    load l;
    share shares[THREAD_COUNT];
    VkCommandBuffer secondaries[THREAD_COUNT];
    open_load(a, &l, 0);
    l.p.has_secondaries = true;
    for (uint32_t i = 0; i < THREAD_COUNT; i++)
        shares[i] =
            (share){.l = &l,
                    .commands = secondaries[i] = new_commands(a, new_pool(a, 0), VK_COMMAND_BUFFER_LEVEL_SECONDARY),
                    .number = i};
    FRAMES (a, setting("LOAD_FRAMES", 400)) {
        for (uint32_t i = 0; i < THREAD_COUNT; i++)
            pthread_create(&shares[i].thread, NULL, draw_share, &shares[i]);
        for (uint32_t i = 0; i < THREAD_COUNT; i++)
            pthread_join(shares[i].thread, NULL);
        begin_pass(a, a->commands, &l.p);
        vkCmdExecuteCommands(a->commands, THREAD_COUNT, secondaries);
        end_pass(a->commands, &l.p);
    }
}

/* A new 1 MiB texture in each frame, through a ring of eight: smooth, with noise in its low bits, like a photograph. */
static void load_uploads(app *a)
{
    load l;
    open_load(a, &l, 8 * MIB);
    l.noise = 1;
    FRAMES (a, setting("LOAD_FRAMES", 400)) {
        size_t offset = a->frame % 8 * MIB;
        for (uint32_t i = 0; i < MIB / 4; i++)
            l.data.words[offset / 4 + i] = 0xFF000000u | ((i % 640 / 4 + a->frame) * 0x010101u + i / 640 / 4 +
                                                          (next_random(&l.noise) & 0x030303u));
        vkCmdCopyBufferToImage(a->commands, l.data.handle, l.target.handle, GENERAL, 1,
                               &(VkBufferImageCopy){offset, 0, 0, COLOR_LAYER, {0}, {640, 360, 1}});
    }
}

/* Each frame changes 64 bytes at each of 100 places. */
static void load_large_mapping(app *a)
{
    load l;
    open_load(a, &l, 512 * MIB);
    l.draws = 100;
    uint32_t noise = 1;
    FRAMES (a, setting("LOAD_FRAMES", 400)) {
        for (uint32_t i = 0; i < 100; i++)
            fill_words(l.data.words + (size_t)(next_random(&noise) % (8 * MIB)) * 16, 16, a->frame);
        draw_frame(&l);
    }
}

/* Each frame changes 64 bytes in each of 100 slots, and draws with them. */
static void draw_scattered(load *l, uint32_t slot_count, bool binds_each)
{
    app *a = l->a;
    uint32_t noise = 1;
    FRAMES (a, setting("LOAD_FRAMES", 400)) {
        begin_pass(a, a->commands, &l->p);
        use_pipeline(a->commands, l->pipeline);
        cover(a->commands, l->target.extent);
        for (uint32_t i = 0; i < 100; i++) {
            uint32_t offset = next_random(&noise) % slot_count * SLOT_SIZE;
            fill_words(l->data.words + offset / 4, 16, a->frame);
            if (binds_each || !i)
                vkCmdBindDescriptorSets(a->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, a->layout, 0, 1, &l->set, 1,
                                        &(uint32_t){binds_each ? offset : 0});
            draw_triangle(a, a->commands, nth_triangle(i));
        }
        end_pass(a->commands, &l->p);
    }
}

static void load_scattered_reads(app *a)
{
    load l;
    open_load(a, &l, 512 * MIB);
    draw_scattered(&l, 512 * MIB / SLOT_SIZE, true);
}

/* One descriptor covers all, so only the shader knows what it reads. */
static void load_unbounded_reads(app *a)
{
    load l;
    open_load(a, &l, 128 * MIB);
    memset(l.data.words, 0, 128 * MIB);
    l.set = new_set(a, (bindings){.data = l.data.handle});
    draw_scattered(&l, 128 * MIB / SLOT_SIZE, false);
}

SCENES(SCENE(load_draws), SCENE(load_unique), SCENE(load_on_screen), SCENE(load_threads), SCENE(load_uploads),
       SCENE(load_large_mapping), SCENE(load_scattered_reads), SCENE(load_unbounded_reads))
