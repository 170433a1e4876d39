/* Compressed textures that the GPU lacks.
 *
 * What a copy reads is known only when it runs. So each copy to or from a decoded image is recorded as one from a
 * staging buffer of the command buffer's own, and the transfers of each command buffer are kept as steps. At a
 * submission, the host runs the steps on its own record of memory (contents.h), and writes the decoded texels to that
 * buffer. */
#pragma once

#include "replay/fit/stand_ins/state.h"

/* Rows of bytes in an allocation or an image. A key of 0 is a place whose contents are not followed. */
typedef struct {
    uint64_t key, offset, row_pitch, slice_pitch;
} tt_place;

typedef enum { TT_STEP_COPY, TT_STEP_REPEAT, TT_STEP_DOUBT, TT_STEP_EXECUTE } tt_step_kind;

typedef struct {
    tt_step_kind kind;
    /* A repeat reads `row_pitch` bytes of the list's `data` over and over. An execution has the secondary's key. */
    tt_place from, to;
    uint64_t row_size;
    uint32_t rows, slices;
    bool is_doubtful; /* shaders can write its source */

    bool is_staged;
    VkFormat decodes; /* or VK_FORMAT_UNDEFINED, if the bytes are staged as they are */
    uint64_t staged_at, staged_row_size;
    uint64_t staged_hash, staged_by; /* of the bytes that were staged last; and that submission's record, or 0 */
} tt_transfer_step;

/* The values of the stage's `transfers`, by command buffer. */
typedef struct {
    TT_ARRAY(tt_transfer_step) steps;
    tt_buffer data;
    tt_id device, memory, buffer; /* the last two are 0 if nothing is staged */
    uint64_t staged_size;
    bool is_simultaneous;
} tt_step_list;

/* compressed_copies.c */
void tt_note_buffer(tt_stand_ins *self, const tt_vkCreateBuffer *call);
/* These are for the current body. */
void tt_follow_transfer(tt_stand_ins *self, const tt_transfer *transfer);
/* vkCmdUpdateBuffer, vkCmdFillBuffer and vkCmdExecuteCommands. It ignores any other. */
void tt_follow_other_call(tt_stand_ins *self, tt_command_id command, const void *arguments);
void tt_finish_steps(tt_stand_ins *self);
/* NULL is allowed. */
void tt_free_steps(void *value);

/* executions.c: for every call outside a command buffer. What it emits belongs before the call. */
void tt_follow_execution(tt_stand_ins *self, const tt_record *record, void *arguments);
