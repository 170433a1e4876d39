/* The storage descriptors that point into host-visible memory. */
#pragma once

#include "capture/resources.h"

typedef struct {
    uint32_t binding, element;
    tt_place place;
    uint64_t limit; /* where the buffer ends, for a dynamic offset */
} tt_storage_descriptor;

typedef struct {
    uint32_t binding, count;
    bool dynamic;
    bool bindless; /* its descriptors are not followed */
} tt_layout_binding;

/* The state of a set, or of a set layout, that has storage or dynamic descriptors. The device's lock guards them. */
typedef struct {
    tt_object_header state;
    tt_map descriptors; /* of tt_storage_descriptor, by binding and element */
    uint32_t dynamic_count;
    uint32_t binding_count;
    tt_layout_binding bindings[]; /* ascending */
} tt_tracked_set;

/* Where the set's dynamic offset for that descriptor stands, or UINT32_MAX if it has none. */
uint32_t tt_dynamic_index(const tt_tracked_set *set, const tt_storage_descriptor *descriptor);

/* What one element of a write lets a shader store to. `live` tells handles from ids. The lock must be held. */
tt_storage_descriptor tt_storage_in(tt_scope *scope, const VkWriteDescriptorSet *write, uint32_t index, bool live);

/* Takes the lock, if the update may touch a storage descriptor. */
void tt_note_descriptor_updates(tt_scope *scope, const tt_vkUpdateDescriptorSets *update);
