/* Turns records back into calls. Nothing in a record is trusted: after a successful decode every array is as long
 * as its count says, or is null where the member is optional, and every other pointer can be followed. */
#pragma once

#include "format/codec/record.h"
#include "format/util/arena.h"
#include "format/util/buffer.h"
#include "format/util/map.h"

typedef enum {
    TT_FAULT_NONE,
    TT_FAULT_MEMORY,
    TT_FAULT_DEAD_HANDLE,
    TT_FAULT_UNKNOWN_STRUCT,
    TT_FAULT_LONG_CHAIN,
    TT_FAULT_DEEP_NESTING
} tt_decode_fault;

/* All zeros is a decoder that leaves ids in place. */
typedef struct {
    tt_arena arena;             /* holds decoded calls until the caller resets it */
    const tt_map *handles;      /* by tt_object_key. If set, input ids become live handles; output handles stay ids */
    bool skips_unknown_structs; /* otherwise those that could change the picture are errors */
    tt_cursor largest_bytes;    /* the largest byte array of the last tt_decode_by_tables */
    tt_decode_fault fault;
    uint64_t fault_subject;
} tt_decoder;

/* Returns the command's tt_vkName struct, which the caller may change. Arrays of uint8_t point into the record. */
void *tt_decode(tt_decoder *decoder, const tt_record *record, tt_error *error);

/* The same, but always by walking the tables of schema.h, and never by the code generated for hot commands. */
void *tt_decode_by_tables(tt_decoder *decoder, const tt_record *record, tt_error *error);

/* Decodes a record that was kept as bytes. */
void *tt_decode_saved(tt_decoder *decoder, const tt_buffer *saved, tt_error *error);

/* The error for a call that names an object which does not exist. */
#define tt_fail_missing(error, key) \
    tt_fail(error, TT_BAD_FILE, "the call uses %s %u, which does not exist", tt_handle_types[(key) >> 32].name, \
            (tt_id)(key))

/* Casts const away. Vulkan declares most pointers const, but the caller owns a decoded call and may change it. */
static inline void *tt_mutable(const void *decoded)
{
    return (void *)decoded;
}

/* The rest is for the code that is generated for hot commands. */

static inline uint64_t tt_decoder_handle(tt_decoder *decoder, tt_handle_type type, uint64_t id, bool required)
{
    if ((!id && !required) || !decoder->handles)
        return id;
    uint64_t key = tt_object_key(type, (tt_id)id);
    uint64_t handle = tt_map_get(decoder->handles, key);
    if (!handle) {
        decoder->fault = TT_FAULT_DEAD_HANDLE;
        decoder->fault_subject = key;
    }
    return handle;
}

static inline void *tt_decoder_array(tt_decoder *decoder, size_t count, size_t size)
{
    void *array = count ? tt_arena_take(&decoder->arena, (uint64_t)count * size) : NULL;
    if (count && !array)
        decoder->fault = TT_FAULT_MEMORY;
    return array;
}

/* The bytes are copied, because drivers expect aligned pointers. */
static inline void *tt_decoder_bytes(tt_decoder *decoder, tt_cursor *in, size_t size)
{
    void *bytes = tt_decoder_array(decoder, size, 1);
    if (bytes)
        tt_take_copy(in, bytes, size);
    return bytes;
}

static inline bool tt_count_agrees(uint64_t stored, uint64_t stated, bool optional)
{
    return stored == stated || (optional && !stored);
}

static inline bool tt_decoder_done(const tt_decoder *decoder, const tt_cursor *in)
{
    return !in->failed && in->at == in->end && !decoder->fault;
}
