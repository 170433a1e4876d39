/* The descriptors of buffers and of storage images that point into host-visible memory. */
#pragma once

#include "capture/resources.h"
#include "format/model/descriptors.h"

/* The state of a set, or of a set layout, that can hold such descriptors. Its descriptors hold ids.
 * The device's lock guards it. */
typedef struct {
    tt_object_header state;
    tt_descriptor_set set;
} tt_tracked_set;

/* Takes the lock, if the update may change such a descriptor. */
void tt_note_descriptor_updates(tt_layer_data *layer, const tt_vkUpdateDescriptorSets *update);
