/* Drawing straight into a real swapchain, whose order of images is not the recorded one.
 *
 * Every recorded image is a plain image, as without a screen. From its acquire to its present, replayer->stand_ins has
 * a real image in its place. Calls that name it in that time are redirected: its id, and the id of each follower
 * (followers.h), has another handle for the length of the call. A command buffer that is recorded after the acquire is
 * right as it is, at no cost. One that was recorded for another image is recorded again at its submission, and kept. */
#pragma once

#include "replay/replayer.h"

/* Whether tt_run_redirected is to run the call. */
bool tt_is_redirected(const tt_replayer *replayer, tt_command_id command);

/* `handler` is the call's usual one, or NULL. */
bool tt_run_redirected(const tt_step *step, tt_handler *handler);

/* The handle that the object has for the images that are acquired now. 0 on failure. */
uint64_t tt_redirected_handle(tt_replayer *replayer, uint64_t key);
