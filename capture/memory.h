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

typedef enum {
    TT_BINDS_BUFFER,
    TT_BINDS_ADDRESSED_BUFFER, /* one that shaders can reach with no descriptor */
    TT_BINDS_LINEAR_IMAGE,
    TT_BINDS_OPAQUE_IMAGE, /* an optimally tiled one, whose bytes mean nothing to another device */
} tt_binding_kind;

typedef struct {
    tt_range range;
    tt_binding_kind kind;
} tt_binding;

/* Whose bytes a submission may read without naming a range. Each includes those before it. */
typedef enum {
    TT_REACHES_NOTHING,
    TT_REACHES_IMAGES,    /* linear images, and resources whose place is not followed */
    TT_REACHES_ADDRESSES, /* buffers that have a device address */
    TT_REACHES_EVERYTHING,
    TT_REACH_COUNT
} tt_reach;

typedef struct {
    tt_object_header state;
    tt_id id;
    tt_changes changes;
    bool coherent, cached;
    bool is_wanted;  /* it is in the device's list */
    bool imported;   /* the program's own memory, which it can write without mapping it */
    bool shared;     /* another process may write it, unseen by a tracker */
    tt_map bindings; /* of tt_binding, by object key */
    bool bound_anywhere;
    bool bindings_changed;
    tt_ranges reached[TT_REACH_COUNT], opaque;
    TT_ARRAY(tt_pending_write) pending_writes; /* what submitted work may be writing */
    tt_ranges gpu_written;                     /* what it wrote while the layer could not read */
} tt_tracked_allocation;

struct tt_memory_state {
    const tt_tracker *tracker;
    tt_change_log log;
    tt_map mapped;          /* allocations, by id; also those that were unmapped with bytes unread */
    tt_map being_written;   /* likewise */
    TT_ARRAY(tt_id) wanted; /* allocations of which submitted work may read something */
    bool has_held_work;     /* see timelines.h */
    uint32_t last_walk;     /* see reads.c */
    uint32_t cached_types[VK_MAX_MEMORY_TYPES]; /* see cached_memory.c */
    bool has_cached_types;
    tt_ranges excluded; /* scratch */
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

/* Around the time in which the program can write to `range`, whose first byte is at `address`. Preparing comes before
 * the driver maps it, and stopping before the driver takes the mapping away. */
void tt_prepare_mapping(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);
void tt_start_watching(tt_layer_data *layer, tt_tracked_allocation *allocation, void *address, tt_range range);
void tt_stop_watching(tt_layer_data *layer, tt_tracked_allocation *allocation);

void tt_note_flush(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);

/* These say what the work that is about to be submitted may read. */
void tt_note_read(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);
void tt_note_reach(tt_layer_data *layer, tt_reach reach);

/* Records what the program wrote there. While some work waits for a signal that is yet to come, the same places are
 * scanned again each time. */
void tt_record_mapped_writes(tt_layer_data *layer);

/* Records what the program wrote to one mapped range. */
void tt_record_range(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);

/* What it would cost to compare all that no tracker watches, in bytes of uncached memory. */
uint64_t tt_cost_of_comparing_all(const tt_layer_data *layer);

/* Adds the time since `start_ns` to the cost of tracking. */
void tt_charge_tracking(tt_layer_data *layer, uint64_t start_ns);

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
