/* A copy that turns: the one piece of work that the rewrite ever adds. */
#pragma once

#include "format/model/barriers.h"
#include "rotate/body.h"

/* Layers of one level of an image. */
typedef struct {
    tt_image image; /* `id` is the image meant, which may be an added one; `info` has its format, usage and samples */
    uint64_t owner; /* the key of the object that it ends with */
    VkFormat format;
    uint32_t level, first_layer;
    tt_layouts before, after;
} tt_side;

typedef struct {
    tt_side from, to;
    uint32_t layer_count;
    VkImageAspectFlags aspects; /* with none, only the layouts change */
    VkRect2D rect;              /* in `from` */
    VkExtent2D pivot;           /* likewise */
    tt_transform turn;
    tt_attachment_kind kind;
} tt_turned_copy;

/* A side in one of the program's images, which has that layout throughout. */
tt_side tt_side_of(const tt_image *image, uint32_t level, uint32_t first_layer, VkImageLayout layout);

/* Makes the copy, outside any pass and with full barriers around it. It is a draw where a draw can be had, and
 * otherwise is made of transfers, which every queue has and no query counts. The program's state stays as it was. */
void tt_copy_turned(tt_body *body, const tt_turned_copy *wanted);

/* A barrier between all before and all after, which changes the side's layouts. */
void tt_change_layouts(tt_body *body, const tt_side *side, uint32_t layer_count, tt_layouts from, tt_layouts to);

/* Dynamic rendering that names only the depth gives no layout for the stencil, which is then left alone. */
static inline bool tt_hides_stencil(tt_layouts layouts)
{
    return layouts.stencil == VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL ||
           layouts.stencil == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL;
}

/* turned_copy_draw.c and turned_copy_transfers.c. Each makes one layer and aspect, and expects the layouts that it
 * names. */

#define TT_DRAW_SOURCE_LAYOUT VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL
VkImageLayout tt_draw_destination_layout(VkImageAspectFlags aspects);
void tt_turn_by_draw(tt_body *body, const tt_turned_copy *copy, uint32_t layer, VkImageAspectFlagBits aspect);

#define TT_TRANSFER_LAYOUT VK_IMAGE_LAYOUT_GENERAL
void tt_turn_by_transfers(tt_body *body, const tt_turned_copy *copy, uint32_t layer, VkImageAspectFlagBits aspect);
