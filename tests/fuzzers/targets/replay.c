/* Records, through trim, rotate and fit, to the replayer and the null driver, which audits each call that it gets. */
#include <stdlib.h>
#include <volk.h>
#include <xxhash.h>

#include "format/stream/rewrite.h"
#include "replay/fit/fit.h"
#include "replay/fit/stand_ins/stand_ins.h"
#include "replay/trim/trim.h"
#include "rotate/rotate.h"
#include "tests/fuzzers/fuzzer.h"
#include "tests/null_driver/audit.h"
#include "tools/pictures/picture.h"

#define LARGEST_CONVERTED_PICTURE 1024 /* bytes; larger ones only take longer */

/* All zeros replays on the recorded GPU, as it is. */
typedef struct {
    unsigned transform : 3, turns : 1, strategy : 2, keeps_transform : 1, swaps_stypes : 1;
    unsigned gpu : 2, pass_transform : 1, rotated_copies : 1, offset_is_texel : 1, is_bare_1_3 : 1, is_frail : 1, : 1;
    unsigned trims : 1, first_frame : 2, more_frames : 1, : 4;
    unsigned times_passes : 1, loops : 1, shoots : 1, : 5;
} choices;

/* One run in 16 meets a failure of the driver's, at a call that follows from the input. */
#define FAILING_SHARE 16
#define LATEST_FAILURE 100

_Static_assert(sizeof(choices) == CHOICES_SIZE, "the choices are read as they lie");

enum { BARE_1_3_POSE = 4, FRAIL_POSE };
static const char *const poses[] = {"", "adreno-512.469", "bare-1.2", "bare-1.0", "bare-1.3", "frail-updates"};
static tt_instance instance;
static tt_gpu gpus[TT_COUNT(poses)];

PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance handle, const char *name);
VkResult __wrap_volkInitialize(void);

/* The driver is linked in. Through the loader, making a device would take longer than all the rest. */
VkResult __wrap_volkInitialize(void)
{
    volkInitializeCustom(vk_icdGetInstanceProcAddr);
    return VK_SUCCESS;
}

static void open_gpus(void)
{
    tt_error error = {0};
    setenv("NULL_DRIVER_AUDIT", "1", true);
    insist(tt_instance_open(&instance, &(tt_instance_options){0}, &error), "the null driver opens");
    instance.has_debug_utils = true;
    for (size_t i = 0; i < TT_COUNT(poses); i++) {
        setenv("NULL_DRIVER_POSE", poses[i], true);
        insist(tt_gpu_open(&gpus[i], &instance, 0, &error), "the null driver has a GPU");
    }
}

static const tt_gpu *gpu_of(choices chosen)
{
    return &gpus[chosen.is_bare_1_3 ? BARE_1_3_POSE : chosen.is_frail ? FRAIL_POSE : chosen.gpu];
}

static bool convert(const tt_texels *texels, tt_error *error)
{
    tt_picture picture = {0};
    if (texels && texels->size <= LARGEST_CONVERTED_PICTURE && tt_picture_from_texels(&picture, texels, error))
        tt_turn_picture(&picture, tt_transform_from_vulkan(texels->transform), error);
    free(picture.pixels);
    return !error->status;
}

static bool on_shot(void *context, const tt_shot *shot, tt_error *error)
{
    (void)context;
    return convert(&shot->drawn, error) && convert(shot->reference, error);
}

static void replay(tt_source *source, choices chosen, tt_error *error)
{
    tt_frame_list second_frame = {&(tt_frame_range){2, 2}, 1, 1};
    tt_wait_plan plan = {0};
    tt_replay_options options = {.shots = chosen.shoots ? &second_frame : NULL,
                                 .shoots_references = chosen.shoots,
                                 .on_shot = on_shot,
                                 .loops = chosen.loops,
                                 .wait_plan = chosen.loops ? &plan : NULL,
                                 .defers_waits = chosen.loops && !chosen.shoots,
                                 .swaps_qcom_stypes = chosen.swaps_stypes,
                                 .apart_label = TT_COMPOSE_LABEL,
                                 .timing = chosen.times_passes ? TT_TIME_PASSES : TT_TIME_SUBMISSIONS};
    tt_replay_result result = {0};
    tt_replayer *replayer = !chosen.loops || tt_plan_waits(source, &plan, error)
                                ? tt_replayer_new(gpu_of(chosen), &options, &result, error)
                                : NULL;
    if (replayer && tt_replay(replayer, source, error) && tt_replay_settle(replayer, error) && chosen.loops &&
        source->rewind(source, error)) {
        tt_replay_again(replayer);
        if (tt_replay(replayer, source, error))
            tt_replay_settle(replayer, error);
    }
    tt_replayer_free(replayer);
    tt_replay_result_free(&result);
    tt_wait_plan_free(&plan);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICES_SIZE)
        return 0;
    if (!instance.handle)
        open_gpus();
    choices chosen;
    memcpy(&chosen, data, sizeof chosen);
    tt_error error = {0};
    uint64_t hash = XXH3_64bits(data, size);
    restart_audit(hash % FAILING_SHARE ? 0 : 1 + (unsigned)(hash >> 32) % LATEST_FAILURE);
    tt_notes notes = {0};
    tt_rotation_report report = {0};
    tt_rotate_options turning = {.has_transform = !chosen.keeps_transform,
                                 .transform = tt_transform_at(chosen.transform),
                                 .strategy = chosen.strategy,
                                 .device = {.render_pass_transform = chosen.pass_transform,
                                            .rotated_copies = chosen.rotated_copies,
                                            .copy_offset_is_texel = chosen.offset_is_texel}};
    tt_source *source = tt_source_over(data + CHOICES_SIZE, size - CHOICES_SIZE, &error);
    if (source && chosen.trims && source->frame_count) {
        uint32_t first = TT_MIN(chosen.first_frame + 1u, source->frame_count);
        source = tt_trim(source, (tt_frame_range){first, chosen.more_frames ? UINT32_MAX : first}, &notes, &error);
    }
    source = tt_merge_swapchain_aliases(source, &error);
    if (source && chosen.turns)
        source = tt_rotate(source, &turning, &report, &error);
    source = tt_fit(source, gpu_of(chosen), &notes, &error);
    if (source)
        replay(source, chosen, &error);
    insist(source || error.status, "a stage that does not start says why");
    tt_source_close(source);
    tt_rotation_report_free(&report);
    tt_notes_free(&notes);
    conclude(&error);
    /* A refusal hides all that follows it, so most changes to such an input would try nothing. */
    if (error.status)
        forget_coverage();
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_records(data, size, max_size, seed);
}
