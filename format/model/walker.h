/* Walks the command buffers of a submission, and reports the memory and the image subresources that they access.
 * It is conservative: a bound descriptor counts as read, and an attachment as written. */
#pragma once

#include "format/model/passes.h"

#define TT_MOST_QUERIES 65536u /* that one call is followed for */

/* The number of a record, or of a transfer inside a submission, counted through the stream. 0 is none. */
typedef uint32_t tt_node;

typedef struct tt_walker tt_walker;

/* Its objects must track everything. Any callback may be NULL. */
struct tt_walker {
    tt_objects objects;
    tt_node last_node;
    tt_node submission;
    tt_node node; /* the submission, or the transfer in it that is being reported */

    /* Any call of a command buffer, before its accesses. */
    void (*on_call)(tt_walker *walker, tt_command_id command, void *arguments);
    /* A buffer, an image or a view, by its key. */
    void (*on_resource)(tt_walker *walker, uint64_t key, tt_access access);
    /* The memory of a buffer, or of an image that shares it. This is where aliases meet. */
    void (*on_bytes)(tt_walker *walker, tt_id memory, tt_range bytes, tt_access access);
    /* The range of these two lies within the image. */
    void (*on_image)(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, tt_access access);
    void (*on_layout)(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, bool discards,
                      VkImageLayout layout);
    /* One query of a pool, or an event or an acceleration structure with index 0. */
    void (*on_query)(tt_walker *walker, uint64_t key, uint32_t index, tt_access access);
    /* An object that a device address may lead to, before its accesses. */
    void (*on_addressed)(tt_walker *walker, uint64_t key);
    /* The record that recorded a command buffer, or that updated a descriptor. */
    void (*on_record)(tt_walker *walker, tt_node record);
    /* A transfer of a primary command buffer, after its accesses. It can be repeated without the rest. */
    void (*on_transfer)(tt_walker *walker, const tt_record *record, void *arguments);

    bool follows_addresses;       /* work that uses one counts as accessing every object that it may lead to */
    bool follows_dynamic_offsets; /* otherwise a dynamic descriptor reaches to the end of its buffer */

    tt_decoder decoder;
    uint64_t effects;                /* of the shaders that have been bound in this submission; see tt_objects */
    unsigned reached;                /* the bits of addresses.h that have been reported since its last transfer */
    TT_ARRAY(tt_descriptor) storage; /* that has been bound in this submission, and the acceleration structures */
};

/* For a decoded vkQueueSubmit or vkQueueSubmit2, which is the latest node. */
void tt_walk_submission(tt_walker *walker, tt_command_id command, const void *arguments);

/* Frees what it has learnt, and keeps the callbacks. */
void tt_walker_forget(tt_walker *walker);

/* accesses.c: from objects to the callbacks. */

/* What commands.txt says of a call, inside a command buffer or not. */
void tt_access_named(tt_walker *walker, tt_command_id command, const void *arguments);

/* All of a buffer, an image or a view, by its key. */
void tt_access_object(tt_walker *walker, uint64_t key, tt_access access);
/* All that has one of these bits of addresses.h. */
void tt_access_addressed(tt_walker *walker, unsigned reach);

void tt_access_descriptor(tt_walker *walker, const tt_descriptor *descriptor, tt_access access);
void tt_access_attachments(tt_walker *walker, tt_command_id begin, const void *arguments);
void tt_access_barriers(tt_walker *walker, tt_command_id command, void *arguments);

/* Each level and layer has two numbers, the second for its stencil. All are below tt_subresource_count. */
#define TT_FOR_EACH_SUBRESOURCE(index, image, range) \
    for (size_t index##_step = 0, index; tt_next_subresource(image, range, &index##_step, &(index));)

bool tt_next_subresource(const tt_image *image, VkImageSubresourceRange range, size_t *step, size_t *index);

static inline size_t tt_subresource_count(const tt_image *image)
{
    return (size_t)image->info.mipLevels * image->info.arrayLayers * 2;
}
