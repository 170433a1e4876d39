/* The rewrite of one command buffer's body. */
#pragma once

#include "rotate/rotator.h"

#define TT_STAGE_COUNT 8 /* the bits of VkShaderStageFlags up to the mesh stage */

/* The calls that set state, except those that later ones have overridden. */
typedef struct {
    const uint8_t *read_up_to;
    TT_ARRAY(tt_record) records;
} tt_state_log;

typedef struct {
    tt_rotator *rotator;
    tt_queue_info queue_info;
    tt_encoder out;
    const uint8_t *position; /* of the call being rewritten */
    unsigned depth;          /* of secondaries within secondaries */
    uint64_t extra_passes;

    /* All state that has been emitted is turned for this tt_pass_turn, which stays after its pass has ended. */
    uint32_t pass_turn;
    bool executes_secondaries;
    tt_state_log oriented_state, all_state;

    /* Pipelines are bound at the draw, since only then is the variant known. */
    tt_id pipeline;
    tt_id shaders[TT_STAGE_COUNT];
    VkShaderStageFlags bound_stages;
    bool must_bind;
    uint32_t negative_viewports, viewport_count; /* a bit each; and the dynamic count, or 0 */

    bool in_pass, became_object;
    tt_pass pass;
    tt_transform image_turn; /* of the pass's attachments, which its state may go beyond */
    VkExtent2D image_pivot;  /* these two as the recorded images have them */
    VkRect2D image_area;

    unsigned open_scopes; /* active queries, and conditional rendering */
} tt_body;

/* Emits a call in the body. */
#define TT_PUT(body, name, ...) TT_ENCODE(&(body)->out, name, VK_NULL_HANDLE, __VA_ARGS__)

static inline const tt_pass_turn *tt_pass_turn_of_body(const tt_body *body)
{
    return &body->rotator->variants.pass_turns.items[body->pass_turn];
}

/* Whether viewports, scissors and the like change in the current pass. */
static inline bool tt_turns_state(const tt_pass_turn *pass_turn)
{
    return !pass_turn->native && !tt_is_identity(pass_turn->turn);
}

/* body.c */

tt_body_rewriter tt_rewrite_body;
void tt_make_body_filters(tt_rotator *rotator);
void tt_body_free(tt_body *body);

/* False after any failure. It fails if the output has outgrown a record, since a few bytes can ask for megabytes. */
static inline bool tt_body_goes_on(const tt_body *body)
{
    if (body->out.out.size > TT_RECORD_LIMIT)
        tt_fail(body->rotator->stage.error, TT_BAD_FILE, "a turned command buffer is past the limit of %zu MiB",
                TT_RECORD_LIMIT >> 20);
    return !tt_failed(body->rotator);
}

/* passes.c */

void tt_begin_pass(tt_body *body, tt_command_id command, void *arguments);
void tt_end_pass(tt_body *body, const tt_record *record);

/* shadows.c: around a turned pass, copies between the attachments that stay upright and their shadows. */

void tt_fill_shadows(tt_body *body);
void tt_empty_shadows(tt_body *body);

/* state.c */

/* For a call of TT_CLASS_ORIENTED_STATE. */
void tt_set_oriented_state(tt_body *body, const tt_record *record);

/* A user interface sets a scissor for nearly every draw. This moves on over those and over the calls that the filter
 * steps over, and emits both. It may stop early. */
void tt_turn_scissors(tt_body *body, tt_cursor *calls, const tt_call_filter *filter);

/* Turns every rectangle, viewport, winding, sample location and shading rate in a struct or a call. */
void tt_turn_state(tt_rotator *rotator, const tt_pass_turn *pass_turn, const tt_struct *layout, void *data);

/* state_log.c */

/* Sets the oriented state again if it was turned for another tt_pass_turn. */
void tt_change_pass_turn(tt_body *body, uint32_t pass_turn);

/* Sets all state again, after an added draw. */
void tt_restore_state(tt_body *body);

/* secondaries.c */

void tt_execute_secondaries(tt_body *body, tt_vkCmdExecuteCommands *call);
void tt_rewrite_inheritance(tt_body *body, tt_vkBeginCommandBuffer *call, tt_variant inherited);

/* transfers.c */

/* False if the call can stay as it is. */
bool tt_rewrite_transfer(tt_body *body, tt_command_id command, void *arguments);
