/* Work may be submitted before the signal that it waits for, and then reads what the program writes until that signal.
 * This follows the timeline semaphores of each queue, to tell whether any work is held up in that way. */
#pragma once

#include "capture/layer_data.h"
#include "format/model/semaphores.h"

/* For a batch that is about to be submitted. Updates the memory state's `has_held_work`. The device's lock is held. */
void tt_note_timelines(tt_layer_data *layer, VkQueue queue, tt_semaphore_lists batch);
