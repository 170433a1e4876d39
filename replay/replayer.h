/* The replayer's state, for the files of this folder. */
#pragma once

#include "format/codec/decode.h"
#include "format/util/ranges.h"
#include "replay/effects.h"
#include "replay/replay.h"

typedef struct tt_timer tt_timer;
typedef struct tt_block tt_block;

typedef struct {
    tt_id id;
    VkDevice handle;
    struct VolkDeviceTable vk; /* for the replayer's own calls */
    tt_functions functions;    /* for the trace's, by command */
    VkPhysicalDeviceMemoryProperties recorded_memory;
    bool same_gpu;
    bool has_addresses;
    tt_map objects; /* the keys of all that belongs to it, but for descriptor sets and command buffers */
    TT_ARRAY(tt_block *) shared_blocks;
    uint32_t block_count;             /* shared or not */
    TT_ARRAY(VkFence) retired_fences; /* see fences.c; oldest first */
    tt_timer *timer;
} tt_device;

/* What a hook keeps about an object starts with this. */
typedef struct {
    tt_device *device;
    void (*release)(tt_replayer *replayer, void *state); /* may be NULL */
} tt_object_state;

typedef struct {
    tt_object_state state;
    VkQueue handle;
    uint32_t family;
    tt_buffer held;         /* submissions that wait for a signal which is yet to be submitted */
    size_t released_size;   /* of those at its start that have been submitted since */
    bool has_unfenced_work; /* since the timer last put a fence on it */
    uint32_t label_depth;
    uint32_t apart_depth; /* at which the label began whose work is timed apart, or 0 */
} tt_queue;

struct tt_replayer {
    const tt_gpu *gpu;
    const tt_replay_options *options;
    tt_replay_result *result;
    tt_error *error;
    tt_breadcrumb *breadcrumb, unwatched;

    tt_decoder ids, live, body; /* leaving ids; giving handles; the same for the calls of a body */
    tt_map handles;             /* by object key, as are the next three */
    tt_map devices;             /* of each device, queue and command buffer */
    tt_map state;               /* what a hook keeps about an object */
    tt_map signals;             /* see sync.c and fences.c */
    TT_ARRAY(tt_queue *) queues;
    tt_map recorded_gpus; /* see device.c */

    uint32_t frame;
    bool in_prologue;
    tt_frame_time unfinished; /* what is known of the current frame */
    uint64_t first_pass_ticks;
    uint64_t frame_start_ns, frame_start_cpu_ns;
};

/* One call of the trace on its way to the driver. */
typedef struct {
    tt_replayer *replayer;
    tt_device *device; /* NULL unless it is made on one */
    tt_command_id command;
    const tt_record *record;
} tt_step;

/* False with the replayer's error set, like every function here. */
typedef bool tt_step_hook(const tt_step *step);

/* The call with ids, or with handles. Valid until the next record. */
void *tt_ids(const tt_step *step);
void *tt_live(const tt_step *step);

/* Makes the call, and files or forgets the objects that it creates or destroys. */
bool tt_make_call(const tt_step *step, void *live);

/* For a call that goes to the driver with its ids turned into handles one by one: unlinks each struct in its chains
 * that names an object, since nothing would turn that id. */
void tt_drop_chained_ids(tt_command_id command, void *ids);

/* Turns a failure of the driver into an error. */
bool tt_check_result(tt_replayer *replayer, VkResult result);

bool tt_has_memory(tt_replayer *replayer, bool enough);

/* Leaves the time since these out of the frame's. */
void tt_discount_time(tt_replayer *replayer, uint64_t start_ns, uint64_t start_cpu_ns);

/* objects.c */

bool tt_add_object(tt_replayer *replayer, tt_device *device, tt_handle_type type, tt_id id, uint64_t handle);
void tt_forget_object(tt_replayer *replayer, tt_device *device, uint64_t key);

/* An error unless the step's device made the object, which must not be a pooled one. */
bool tt_check_owner(const tt_step *step, uint64_t key);

/* Calls the driver's destructor, and forgets the object. */
void tt_destroy_object(tt_replayer *replayer, tt_device *device, uint64_t key);

#define TT_LIVE(replayer, type, handle) TT_HANDLE(type, tt_map_get(&(replayer)->handles, TT_KEY(type, handle)))

void *tt_new_state(const tt_step *step, uint64_t key, size_t size, void (*release)(tt_replayer *, void *));

/* An error if the step's device has no such object. */
void *tt_state_of(const tt_step *step, uint64_t key);

/* pools.c */

/* UINT32_MAX if it is not known. */
uint32_t tt_family_of_commands(const tt_replayer *replayer, tt_id commands);

/* For the next loop: frees what is in a pool of the prologue's, and returns true. False for any other object. */
bool tt_empty_pool(tt_replayer *replayer, uint64_t key);

/* device.c */

/* Waits until it is idle, and reads all its times. */
bool tt_settle_device(tt_replayer *replayer, tt_device *device);
void tt_free_device(tt_replayer *replayer, tt_device *device);

/* All of its objects, or only those that can change. */
void tt_destroy_leftovers(tt_replayer *replayer, tt_device *device, bool all);
tt_queue *tt_queue_of(const tt_step *step);

/* memory.c */

/* Takes the page faults of the memory that the range is going to write, as a running program has long since. */
void tt_touch_written_pages(tt_replayer *replayer);

/* waits.c */

/* Counts the time since then as a wait that the program did not have. */
void tt_count_added_wait(tt_replayer *replayer, tt_wait_cause cause, uint64_t start_ns);

/* Runs the hook of a call that waits or polls. A poll's wait is counted as added, or left to the wait plan. */
bool tt_wait_or_poll(const tt_step *step, tt_step_hook *wait);

bool tt_make_planned_wait(tt_replayer *replayer, const tt_planned_wait *wait);

/* loops.c */

bool tt_never_changes(tt_handle_type type);

/* Whether the call destroys such an object, or makes one that is there already. */
bool tt_outlasts_loop(const tt_step *step);

/* The hooks, by file. */
tt_step_hook tt_on_create_command_pool, tt_on_allocate_commands, tt_on_free_commands, tt_on_create_descriptor_pool,
    tt_on_allocate_sets, tt_on_free_sets, tt_on_reset_descriptor_pool;
tt_step_hook tt_on_describe_gpu, tt_on_create_device, tt_on_destroy_device, tt_on_get_queue, tt_on_queue_label;
tt_step_hook tt_on_record_commands;
tt_step_hook tt_on_create_pipelines, tt_on_create_cache;
tt_step_hook tt_on_allocate_memory, tt_on_free_memory, tt_on_write_memory, tt_on_bind_sparse;
tt_step_hook tt_on_create_buffer, tt_on_create_image, tt_on_describe_image, tt_on_bind_memory, tt_on_get_address;
tt_step_hook tt_on_create_fence, tt_on_reset_fences, tt_on_wait_for_fences, tt_on_import_fence, tt_on_create_semaphore,
    tt_on_signal_semaphore, tt_on_wait_for_semaphores, tt_on_wait_idle, tt_on_poll_event;
tt_step_hook tt_on_create_query_pool, tt_on_reset_queries, tt_on_get_query_results;
tt_step_hook tt_on_submit;
tt_step_hook tt_on_create_swapchain, tt_on_get_swapchain_images, tt_on_destroy_swapchain, tt_on_acquire,
    tt_on_reference, tt_on_present, tt_on_wait_for_present;
