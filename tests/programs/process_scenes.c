/* Programs with more, or less, than one device and one window in one process. */
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/programs/scenes.h"

static void add_up(app *a, uint32_t frames)
{
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    VkPipeline adding = compute_pipeline(a, SHADER(compute_ADD));
    VkDescriptorSet set = new_set(a, (bindings){.data = data.handle});
    memset(data.words, 0, SHOWN_SIZE);
    FRAMES (a, frames) {
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, adding);
        bind_set(a, a->commands, set, 0);
        vkCmdDispatch(a->commands, 1, 1, 1);
    }
}

static void no_window(app *a)
{
    OPEN(a, .has_no_window = true);
    add_up(a, 5);
}

/* One instance ends before the next begins, and then two live side by side. */
static void several_devices(app *a)
{
    static app other;
    OPEN(&other, .has_no_window = true);
    add_up(&other, 1);
    close_app(&other);
    OPEN(&other, .has_no_window = true);
    OPEN(a, 0);
    FRAMES (a, 2) {
        add_up(&other, 1);
        paint(a, (pass){.color = a->screen}, a->frame);
    }
    close_app(&other);
}

static bool is_forked;

#ifdef __SANITIZE_ADDRESS__
/* A child has the memory of its parent's threads without those threads, which LeakSanitizer takes for a leak. */
__attribute__((visibility("default"))) int __lsan_is_turned_off(void)
{
    return is_forked;
}
#endif

/* One child only exits, one starts Vulkan anew, and one runs another program. */
static void forking(app *a)
{
    /* Mesa's exit handler joins the threads of its shader cache, which a child does not have. */
    setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);
    OPEN(a, 0);
    buffer large = new_buffer(a, 1 << 20, 0);
    FRAMES (a, 4) {
        pid_t child = a->frame < 3 ? fork() : -1;
        is_forked = child == 0;
        if (is_forked && a->frame == 1) {
            static app own;
            no_window(&own);
            close_app(&own);
            _exit(EXIT_SUCCESS); /* lavapipe's exit handler would wait for the parent's threads */
        }
        if (is_forked && a->frame == 2)
            execl("/proc/self/exe", "scenes", "no_window", NULL);
        if (is_forked)
            exit(EXIT_SUCCESS);
        int status = 0;
        if (child > 0)
            waitpid(child, &status, 0);
        MUST(status ? VK_ERROR_UNKNOWN : VK_SUCCESS);
        fill_words(large.words + 16384, SHOWN_WORDS, a->frame);
        show_data(a, large.handle, 65536);
    }
}

/* As a phone ends a game: with no warning, some time after the last frame. */
static void killed(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 3)
        paint(a, (pass){.color = a->screen}, a->frame);
    begin_frame(a);
    sleep(1);
    raise(SIGKILL);
}

static void exits_without_cleaning_up(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 5)
        paint(a, (pass){.color = a->screen}, a->frame);
    exit(EXIT_SUCCESS);
}

static app *exiting;

static void draw_last_frame(void)
{
    FRAMES (exiting, 1)
        paint(exiting, (pass){.color = exiting->screen}, 5);
}

/* As the destructor of a static C++ object may. */
static void draws_while_it_exits(app *a)
{
    exiting = a;
    atexit(draw_last_frame);
    exits_without_cleaning_up(a);
}

/* Android's renderer starts first, and goes on working beside the game. */
static void beside_ui_renderer(app *a)
{
    static app renderer;
    OPEN(&renderer, .has_no_window = true, .engine = "android framework");
    add_up(&renderer, 1);
    OPEN(a, 0);
    FRAMES (a, 2) {
        add_up(&renderer, 1);
        paint(a, (pass){.color = a->screen}, a->frame);
    }
    close_app(&renderer);
}

/* The process ends with its last thread. */
static void main_thread_exits(app *a)
{
    no_window(a);
    close_app(a);
    pthread_exit(NULL);
}

static uint32_t number_from(const char *name, uint32_t otherwise)
{
    const char *text = getenv(name);
    return text ? (uint32_t)atoi(text) : otherwise;
}

/* Prints how many frames are done, and the monotonic clock in microseconds, until something ends it. Each frame writes
 * LOAD_BYTES that do not compress. */
static void count_frames(app *a)
{
    uint32_t noise = 1, frames = number_from("LOAD_FRAMES", 3000), size = number_from("LOAD_BYTES", 16384);
    buffer data = new_buffer(a, size, 0);
    VkDescriptorSet set = new_set(a, (bindings){.data = data.handle});
    for (a->frame = 0; a->frame < frames; a->frame++) {
        begin_frame(a);
        bind_set(a, a->commands, set, 0);
        for (uint32_t i = 0; i < size / 4; i++)
            data.words[i] = noise = noise * 1664525u + 1013904223u;
        end_frame(a);
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        printf("%u %lld\n", a->frame + 1, (long long)now.tv_sec * 1000000 + now.tv_nsec / 1000);
        fflush(stdout);
        usleep(2000);
    }
}

static void endless(app *a)
{
    OPEN(a, .has_no_window = true);
    count_frames(a);
}

static void endless_in_window(app *a)
{
    OPEN(a, 0);
    count_frames(a);
}

static uint32_t random_below(uint32_t *state, uint32_t limit)
{
    *state = *state * 1664525u + 1013904223u;
    return (*state >> 8) % limit;
}

/* A random region that lies inside the image once it is rotated about its offset, by the meaning of the offset that
 * NULL_DRIVER_COPY_OFFSET gives the driver. */
static VkBufferImageCopy2 random_rotated_region(uint32_t *state, VkExtent2D size,
                                                VkCopyCommandTransformInfoQCOM *rotation)
{
    const char *meaning = getenv("NULL_DRIVER_COPY_OFFSET");
    int32_t back = meaning && !strcmp(meaning, "texel");
    uint32_t turns = random_below(state, 4), width = 1 + random_below(state, size.width),
             height = 1 + random_below(state, size.height);
    int32_t left = (int32_t)random_below(state, size.width - width + 1),
            top = (int32_t)random_below(state, size.height - height + 1);
    VkOffset3D offset = {turns == 1 || turns == 2 ? left + (int32_t)width - back : left,
                         turns >= 2 ? top + (int32_t)height - back : top, 0};
    VkExtent3D extent = {turns % 2 ? height : width, turns % 2 ? width : height, 1};
    *rotation = (VkCopyCommandTransformInfoQCOM){VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM, NULL,
                                                 (VkSurfaceTransformFlagBitsKHR)(1u << turns)};
    return (VkBufferImageCopy2){VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2,
                                rotation,
                                16ull * random_below(state, 64),
                                random_below(state, 2) ? extent.width + random_below(state, 9) : 0,
                                0,
                                COLOR_LAYER,
                                offset,
                                extent};
}

static void copy_randomly(app *a, uint32_t *state, const image *picture, VkBuffer texels, bool uploads)
{
    VkCopyCommandTransformInfoQCOM rotation;
    VkBufferImageCopy2 region = random_rotated_region(state, picture->extent, &rotation);
    if (uploads)
        vkCmdCopyBufferToImage2(a->commands,
                                &(VkCopyBufferToImageInfo2){VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, NULL, texels,
                                                            picture->handle, GENERAL, 1, &region});
    else
        vkCmdCopyImageToBuffer2(a->commands,
                                &(VkCopyImageToBufferInfo2){VK_STRUCTURE_TYPE_COPY_IMAGE_TO_BUFFER_INFO_2, NULL,
                                                            picture->handle, GENERAL, texels, 1, &region});
    barrier(a->commands);
}

static void blit_randomly(app *a, uint32_t *state, const image *from)
{
    uint32_t turns = random_below(state, 4);
    VkCopyCommandTransformInfoQCOM rotation = {VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM, NULL,
                                               (VkSurfaceTransformFlagBitsKHR)(1u << turns)};
    int32_t left = (int32_t)random_below(state, 60), top = (int32_t)random_below(state, 40),
            flip = (int32_t)random_below(state, 2);
    VkImageBlit2 region = {VK_STRUCTURE_TYPE_IMAGE_BLIT_2,
                           &rotation,
                           COLOR_LAYER,
                           {{2 + 20 * flip, 1, 0}, {22 - 20 * flip, 11, 1}},
                           COLOR_LAYER,
                           {{left, top, 0}, {left + (turns % 2 ? 10 : 20), top + (turns % 2 ? 20 : 10), 1}}};
    vkCmdBlitImage2(a->commands, &(VkBlitImageInfo2){VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2, NULL, from->handle, GENERAL,
                                                     a->screen->handle, GENERAL, 1, &region, VK_FILTER_NEAREST});
    barrier(a->commands);
}

/* Seeded rotated copies, whose results all end up on the screen. The null driver makes them by the specification. */
static void rotated_copies(app *a)
{
    const VkFormat formats[] = {VK_FORMAT_R8_UINT, VK_FORMAT_R5G6B5_UNORM_PACK16, COLOR_FORMAT,
                                VK_FORMAT_R16G16B16A16_UINT, VK_FORMAT_R32G32B32A32_SINT};
    OPEN(a, .extensions = {VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME});
    buffer source = new_buffer(a, 65536, 0), result = new_buffer(a, 65536, 0);
    uint32_t state = 20261220;
    for (uint32_t i = 0; i < 65536 / 4; i++)
        result.words[i] = ~(source.words[i] = random_below(&state, 1 << 16) * 65537u + i);
    FRAMES (a, 40) {
        image picture =
            new_image(a, formats[a->frame % COUNT(formats)],
                      (VkExtent2D){24 + random_below(&state, 12), 12 + random_below(&state, 8)}, ONE_SAMPLE);
        VkBufferImageCopy whole = {0, 0, 0, COLOR_LAYER, {0}, {picture.extent.width, picture.extent.height, 1}};
        vkCmdCopyBufferToImage(a->commands, source.handle, picture.handle, GENERAL, 1, &whole);
        barrier(a->commands);
        for (uint32_t i = 0; i < 4; i++)
            copy_randomly(a, &state, &picture, i < 2 ? source.handle : result.handle, i < 2);
        whole.imageExtent = (VkExtent3D){WIDTH, HEIGHT, 1};
        vkCmdCopyBufferToImage(a->commands, result.handle, a->screen->handle, GENERAL, 1, &whole);
        barrier(a->commands);
        if (picture.format == COLOR_FORMAT) {
            copy_randomly(a, &state, a->screen, source.handle, true);
            blit_randomly(a, &state, &picture);
        }
    }
}

SCENES(SCENE(no_window), SCENE(several_devices), SCENE(forking), SCENE(killed), SCENE(exits_without_cleaning_up),
       SCENE(draws_while_it_exits), SCENE(beside_ui_renderer), SCENE(endless), SCENE(endless_in_window),
       SCENE(main_thread_exits), SCENE(rotated_copies))
