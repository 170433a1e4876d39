/* What each command does, and what it reads and writes. All of it comes from the table in commands.txt. */
#pragma once

#include "format/codec/schema.h"

typedef enum {
    TT_CLASS_UNKNOWN, /* not in the table, so the layer hides its extension */
    TT_CLASS_HIDDEN,  /* its extension or version is recorded, but the layer hides the feature that it needs */
    TT_CLASS_HOST,    /* not part of a command buffer */
    TT_CLASS_TRANSFER,
    TT_CLASS_DRAW,
    TT_CLASS_DISPATCH,
    TT_CLASS_BEGIN_PASS,
    TT_CLASS_END_PASS,
    TT_CLASS_BARRIER,     /* has buffer and image memory barriers */
    TT_CLASS_BEGIN_SCOPE, /* of a query or of conditional rendering, which affects the draws up to its end */
    TT_CLASS_END_SCOPE,
    TT_CLASS_BIND_SHADERS,
    TT_CLASS_BIND_SETS,
    TT_CLASS_PUSH_SETS,
    TT_CLASS_ORIENTED_STATE, /* state with a position or a direction in the framebuffer */
    TT_CLASS_STATE,          /* any other state that outlives a render pass, and that can be set twice to no effect */
    TT_CLASS_OTHER,
} tt_command_class;

typedef enum {
    TT_READS,
    TT_WRITES,     /* some of the old contents may remain */
    TT_OVERWRITES, /* none of the old contents remain */
} tt_access;

/* Any callback may be NULL. */
typedef struct {
    void *context;
    void (*on_buffer)(void *context, tt_access access, VkBuffer buffer, uint64_t offset, uint64_t size);
    /* The access surely covers the texels from the origin up to `covered`, and may cover any others. */
    void (*on_image)(void *context, tt_access access, VkImage image, VkImageSubresourceRange range, VkExtent2D covered);
    void (*on_view)(void *context, tt_access access, VkImageView view);
    /* Queries of a pool, or one event or acceleration structure, by the object's key. */
    void (*on_queries)(void *context, tt_access access, uint64_t key, uint32_t first, uint32_t count);
    /* Two calls of one command set the same state if these values agree. */
    void (*on_state)(void *context, const uint64_t *values, size_t count);
    /* Without an image's format, a copy between it and a buffer reaches to the end of the buffer. */
    VkFormat (*format_of)(void *context, VkImage image);
    /* What it reads by device address: bits of addresses.h. */
    void (*on_addresses)(void *context, unsigned reach);
} tt_access_visitor;

#define TT_WHOLE_EXTENT ((VkExtent2D){UINT32_MAX, UINT32_MAX})

typedef struct {
    tt_command_class command_class;
    bool writes_memory; /* of a buffer or an image that it names */
    void (*visit)(const tt_access_visitor *visitor, const void *arguments);
} tt_meaning;

extern const tt_meaning tt_meanings[TT_COMMAND_COUNT + 1];

/* Reports what a decoded call does to the objects that it names. Attachments, descriptors and barriers depend on more
 * than the call; walker.h follows those too. */
static inline void tt_visit_accesses(const tt_access_visitor *visitor, tt_command_id command, const void *arguments)
{
    if (tt_meanings[command].visit)
        tt_meanings[command].visit(visitor, arguments);
}

static inline tt_command_class tt_class_of(tt_command_id command)
{
    return tt_meanings[command].command_class;
}

/* A stage that needs to know what a call does must refuse any other, by name. */
static inline bool tt_is_classified(tt_command_id command)
{
    return tt_class_of(command) != TT_CLASS_UNKNOWN && tt_class_of(command) != TT_CLASS_HIDDEN;
}

static inline bool tt_begins_pass(tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_BEGIN_PASS;
}

static inline bool tt_ends_pass(tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_END_PASS;
}

static inline bool tt_is_draw(tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_DRAW;
}

static inline bool tt_is_dispatch(tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_DISPATCH;
}

static inline bool tt_traces_rays(tt_command_id command)
{
    return command == TT_vkCmdTraceRaysKHR || command == TT_vkCmdTraceRaysIndirectKHR;
}

static inline bool tt_sets_scissors(tt_command_id command)
{
    return command == TT_vkCmdSetScissor || command == TT_vkCmdSetScissorWithCount;
}

static inline bool tt_binds_sets(tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_BIND_SETS || tt_class_of(command) == TT_CLASS_PUSH_SETS;
}
