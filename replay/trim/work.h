/* Walks the command buffers of a submission, and tells what they touch. Where it cannot know, it tells too much. */
#pragma once

#include "replay/trim/inventory.h"

typedef enum {
    TT_READS,
    TT_CHANGES,  /* some of it may be left as it was */
    TT_REPLACES, /* nothing that was there before matters */
} tt_access;

#define TT_MOST_QUERIES 65536u /* that one call is followed for */

typedef struct tt_work tt_work;

struct tt_work {
    tt_inventory inventory;
    tt_node last_node;
    tt_node submission;
    tt_node node; /* the submission, or the transfer in it that is being told */

    void (*on_bytes)(tt_work *work, tt_id memory, tt_range bytes, tt_access access);

    /* The range has been cut to the image. */
    void (*on_image)(tt_work *work, tt_id id, tt_resource *image, VkImageSubresourceRange range, tt_access access);

    /* Each of the rest may be NULL. */
    void (*on_layout)(tt_work *work, tt_id id, tt_resource *image, VkImageSubresourceRange range, VkImageLayout layout);

    /* One query of a pool, or an event. */
    void (*on_flag)(tt_work *work, uint64_t key, uint32_t index, tt_access access);

    /* The recording of a command buffer, or the update of a descriptor. */
    void (*on_record)(tt_work *work, tt_node record);

    /* After what it touches. A transfer of a primary command buffer can be repeated without the rest. */
    void (*on_transfer)(tt_work *work, const tt_record *record, void *arguments);

    /* Any call of a command buffer, before what it touches. */
    void (*on_call)(tt_work *work, tt_command_id command, void *arguments);

    /* A buffer, an image or a view, by its key. */
    void (*on_resource)(tt_work *work, uint64_t key, tt_access access);

    bool follows_dynamic_offsets; /* otherwise a dynamic descriptor reaches to the end of its buffer */

    tt_decoder decoder;
    bool shaders_write;
    TT_ARRAY(tt_descriptor) storage; /* that has been bound in this submission */
};

/* For a decoded vkQueueSubmit or vkQueueSubmit2, which is the latest node. */
void tt_walk_submission(tt_work *work, tt_command_id command, void *arguments);

/* Frees what it has learnt, and keeps the listeners. */
void tt_work_forget(tt_work *work);

/* touch.c: from objects to the listeners. */

void tt_touch_buffer(tt_work *work, VkBuffer id, uint64_t offset, uint64_t size, tt_access access);
void tt_touch_image(tt_work *work, VkImage id, VkImageSubresourceRange range, tt_access access);

/* A box of some layers. Writing all of them replaces them. */
void tt_touch_box(tt_work *work, VkImage id, VkImageSubresourceLayers layers, VkOffset3D offset, VkExtent3D extent,
                  tt_access access);

/* Any buffer, image or view, by its key. */
void tt_touch_object(tt_work *work, uint64_t key, tt_access access);

void tt_change_layout(tt_work *work, VkImage id, VkImageSubresourceRange range, VkImageLayout from, VkImageLayout to);

#define TT_ALL_SUBRESOURCES ((VkImageSubresourceRange){~0u, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS})

/* attachments.c */

void tt_touch_attachments(tt_work *work, tt_command_id begin, const void *arguments);
