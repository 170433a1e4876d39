/* The views, framebuffers and command buffers that name a swapchain image, directly or through each other. Each has a
 * variant for every real image that it has been used with. redirect.h makes and chooses those. */
#pragma once

#include "replay/replayer.h"

typedef struct {
    uint64_t signature; /* a hash of the handles that it names; 0 for a command buffer that has to be recorded again */
    uint64_t handle;
    uint32_t used_in; /* the latest frame */
} tt_follower_variant;

typedef struct {
    tt_device *device;
    tt_buffer record;                       /* that created or recorded it */
    tt_key_list named;                      /* the swapchain images and followers in that */
    TT_ARRAY(tt_follower_variant) variants; /* the first is the trace's own object */
    bool is_redirected;

    /* Of a command buffer. */
    VkCommandPool pool; /* of the other variants */
    bool is_secondary, executes_secondaries;
} tt_follower;

/* Destroys the variants of the object with that key, if it has any. Its own handle is the caller's to destroy. */
void tt_forget_follower(tt_replayer *replayer, uint64_t key);

/* Destroys every variant that may name a real image. Their device must be idle. */
void tt_drop_follower_variants(tt_replayer *replayer);
