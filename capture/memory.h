/* Host-visible memory: what is bound where, what the GPU may be writing, and when the program's writes are recorded.
 * Unless it says otherwise, each function needs the device's lock. */
#pragma once

#include "capture/changes.h"
#include "capture/submissions.h"

typedef struct {
    tt_range range;
    unsigned queue;
    uint64_t serial; /* of the submission on that queue */
    uint32_t frame;
} tt_pending_write;

typedef struct {
    tt_range range;
    bool opaque; /* an optimally tiled image, whose bytes mean nothing to another device */
} tt_binding;

typedef struct {
    tt_object_header state;
    tt_id id;
    tt_changes changes;
    bool coherent;
    bool imported;   /* the program's own memory, which it can write without mapping it */
    bool shared;     /* another process may write it, unseen by a tracker */
    tt_map bindings; /* of tt_binding, by object key */
    bool bound_anywhere;
    bool bindings_changed;
    tt_ranges bound, opaque;
    TT_ARRAY(tt_pending_write) pending_writes; /* what submitted work may be writing */
    tt_ranges gpu_written;                     /* what it wrote while the layer could not look */
} tt_tracked_allocation;

struct tt_memory_state {
    const tt_tracker *tracker;
    tt_change_log log;
    tt_map mapped, being_written; /* allocations, by id */
    tt_ranges excluded;           /* scratch */
    tt_progress progress;
    uint32_t frame;
    uint64_t window_start_ns, window_cost_ns;
};

/* These two need no lock. The state outlives its layer data, whose allocations leave it as they are released. */
tt_memory_state *tt_memory_state_new(tt_layer_data *layer);
void tt_memory_state_free(tt_memory_state *state);

/* These two take the lock. The second is the `release` of an allocation's state. */
void tt_memory_end_frame(tt_layer_data *layer);
void tt_release_allocation(tt_layer_data *layer, void *state);

/* Around the time in which the program can write to `range`, whose first byte is at `address`. Stopping records
 * what is left, and has to come before the driver takes the mapping away. */
void tt_start_watching(tt_layer_data *layer, tt_tracked_allocation *allocation, void *address, tt_range range);
void tt_stop_watching(tt_layer_data *layer, tt_tracked_allocation *allocation);

/* Records what the program wrote to any mapping. */
void tt_record_mapped_writes(tt_layer_data *layer);

void tt_add_binding(tt_tracked_allocation *allocation, uint64_t object_key, tt_binding binding);
void tt_remove_binding(tt_tracked_allocation *allocation, uint64_t object_key);

/* For a resource whose place is not followed. From now on, all of the allocation counts as bound. */
void tt_bind_anywhere(tt_tracked_allocation *allocation);

/* From now on, changes in that range are the GPU's. */
void tt_add_pending_write(tt_layer_data *layer, tt_id memory, tt_pending_write pending);

/* Takes what the range now holds for the GPU's work, which a replay does too. */
void tt_accept_gpu_range(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);

/* Ends the pending writes of completed work, and takes what it wrote as the new baseline. */
void tt_complete_pending_writes(tt_layer_data *layer);
