/* Reading a frame's picture back, for the options' `on_shot`. */
#pragma once

#include "format/model/last_drawn.h"
#include "replay/replayer.h"

/* The reference picture for the next frame. All zeros is none; release it by freeing `storage`. */
typedef struct {
    tt_texels picture;
    tt_buffer storage;
} tt_reference;

bool tt_keep_reference(tt_replayer *replayer, tt_reference *reference, const tt_ttReferencePicture *call);
bool tt_wants_screenshot(const tt_replayer *replayer, const tt_reference *reference);

/* Reads the image after all earlier work of the queue, and uses up the reference. The time does not count. */
bool tt_take_screenshot(tt_replayer *replayer, const tt_queue *queue, const tt_drawn_image *drawn,
                        tt_reference *reference, uint32_t window);
