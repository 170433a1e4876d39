/* The reference pictures of a program that never presents, where each submission is a frame. That cannot be known
 * ahead, so they are taken until the first present, and replay ignores them if there is one. Any thread may call these.
 */
#pragma once

#include "capture/forward.h"

/* For every call that is recorded outside a command buffer. */
void tt_follow_unpresented_call(tt_layer_data *layer, tt_command_id command, const void *arguments);

/* Like tt_forward, for vkCreateImage and for a submission. */
bool tt_forward_image(const tt_call *call);
void tt_forward_submission(const tt_call *call);
