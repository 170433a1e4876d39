/* Turns calls into records. */
#pragma once

#include "format/codec/filter.h"
#include "format/util/buffer.h"

typedef struct tt_encoder tt_encoder;

/* A zeroed encoder suits calls that hold ids and no invalid pointers, such as decoded calls. The layer fills in the
 * callbacks to encode live calls. Failure is sticky, in `out.failed`. */
struct tt_encoder {
    tt_buffer out;
    uint32_t record_count;
    /* The id of a live handle, or 0 for one that is not known. */
    tt_id (*id_of)(void *context, tt_handle_type type, uint64_t handle);
    /* Whether a pointer in `owner` may be followed. A rule covers a pointer that Vulkan ignores in some states, where
     * it may be invalid. */
    bool (*rule_holds)(const tt_encoder *encoder, tt_rule rule, const void *owner);
    /* Whether a struct in a pNext chain is stored. Without this, all known ones are. */
    bool (*keeps_struct)(VkStructureType stype);
    void *context;
    /* The outer structs that some rules depend on, while their members are being encoded. */
    const VkGraphicsPipelineCreateInfo *pipeline;
    const VkCommandBufferBeginInfo *begin;
};

/* Appends the record for a tt_vkName struct. */
void tt_encode(tt_encoder *encoder, tt_command_id command, const void *arguments);

/* The same, but always by walking the tables of schema.h, and never by the code generated for hot commands. */
void tt_encode_by_tables(tt_encoder *encoder, tt_command_id command, const void *arguments);

#define TT_ENCODE(encoder, name, ...) tt_encode(encoder, TT_##name, &(tt_##name){__VA_ARGS__})

/* Appends a record as it is. */
static inline void tt_encoder_copy(tt_encoder *encoder, const tt_record *record)
{
    tt_buffer_append(&encoder->out, record->bytes, record->size);
    encoder->record_count++;
}

/* Moves the calls that the filter steps over from a body to the encoder, as they are. */
static inline void tt_encoder_copy_skipped(tt_encoder *encoder, tt_cursor *body, const tt_call_filter *filter)
{
    const uint8_t *start = body->at;
    encoder->record_count += tt_skip_calls(body, filter);
    tt_buffer_append(&encoder->out, start, (size_t)(body->at - start));
}

static inline void tt_encoder_clear(tt_encoder *encoder)
{
    encoder->out.size = 0;
    encoder->record_count = 0;
}

/* The rest is for the code that is generated for hot commands. */

static inline tt_id tt_encoder_id(const tt_encoder *encoder, tt_handle_type type, uint64_t handle)
{
    return handle && encoder->id_of ? encoder->id_of(encoder->context, type, handle) : (tt_id)handle;
}

/* One byte was reserved at `place` for the length of all that follows it. This writes that length, and moves the rest
 * up if it needs more bytes. */
void tt_fill_length(tt_buffer *out, size_t place);

static inline uint8_t *tt_open_short_record(tt_encoder *encoder, uint8_t number, uint64_t size_bound)
{
    uint8_t *at = tt_buffer_reserve(&encoder->out, size_bound + 2);
    if (!at)
        return NULL;
    *at = number;
    return at + 2;
}

static inline void tt_close_short_record(tt_encoder *encoder, const uint8_t *end)
{
    size_t place = encoder->out.size + 1;
    size_t size = (size_t)(end - encoder->out.data);
    encoder->out.size = size;
    encoder->record_count++;
    if (size - place - 1 < 0x80)
        encoder->out.data[place] = (uint8_t)(size - place - 1);
    else
        tt_fill_length(&encoder->out, place);
}
