/* Which swapchains of a trace can be drawn straight into a real one.
 *
 * A real swapchain hands out its images in its own order, so a recorded image is another real one from frame to frame.
 * redirect.h lets views, framebuffers and command buffers follow that. Descriptor sets cannot follow, nor can what a
 * program expects to find in an image from the last time that it drew there. */
#pragma once

#include "format/stream/source.h"
#include "format/util/map.h"

typedef struct {
    const char *why_copied; /* or NULL */
    uint32_t most_acquired; /* of its images at one time */
} tt_swapchain_plan;

/* A tt_swapchain_plan by the id of each swapchain that an image is acquired from. Free it with tt_map_free(plan, free).
 */
typedef tt_map tt_present_plan;

/* Reads the source up to that frame, or to its end for 0, and rewinds it. */
bool tt_plan_presents(tt_source *source, uint32_t last_frame, tt_present_plan *plan, tt_error *error);
