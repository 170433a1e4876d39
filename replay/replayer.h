/* The replayer's state, for the files of this folder. */
#pragma once

#include "format/codec/decode.h"
#include "format/codec/filter.h"
#include "format/util/ranges.h"
#include "replay/effects.h"
#include "replay/replay.h"

typedef struct tt_timer tt_timer;
typedef struct tt_block tt_block;
typedef struct tt_screen tt_screen;
typedef struct tt_step tt_step;
typedef struct tt_addresses tt_addresses;
typedef struct tt_compile_queue tt_compile_queue;

typedef struct {
    tt_id id;
    VkDevice handle;
    struct VolkDeviceTable vk; /* for the replayer's own calls */
    tt_functions functions;    /* for the trace's, by command */
    VkPhysicalDeviceMemoryProperties recorded_memory;
    bool same_gpu;
    tt_addresses *addresses; /* NULL without bufferDeviceAddress */
    tt_map objects;          /* the keys of its objects, except descriptor sets and command buffers */
    TT_ARRAY(tt_block *) shared_blocks;
    uint32_t block_count;             /* shared or not */
    TT_ARRAY(VkFence) retired_fences; /* see fences.c; oldest first */
    tt_timer *timer;
    VkPipelineCache cache; /* these three are for pipeline_cache.c */
    size_t cache_size;
    bool has_new_pipelines;
    bool has_mutable_swapchains, has_display_timing; /* extensions that are enabled only for a surface */
} tt_device;

typedef void tt_release_state(tt_replayer *replayer, void *state);

/* The first member of any state that a handler keeps for an object. */
typedef struct {
    tt_device *device;
    tt_release_state *release; /* may be NULL */
} tt_object_state;

typedef struct {
    tt_object_state state;
    VkQueue handle;
    uint32_t family;
    tt_buffer held;         /* submissions that wait for a signal which is yet to be submitted */
    size_t released_size;   /* the bytes at the start of `held` that have been submitted by now */
    bool has_unfenced_work; /* since the timer last put a fence on it */
    uint32_t label_depth;
    uint32_t apart_depth; /* the depth of the open `apart_label`, or 0 */
} tt_queue;

struct tt_replayer {
    const tt_gpu *gpu;
    const tt_replay_options *options;
    tt_replay_result *result;
    tt_error *error;
    tt_breadcrumb *breadcrumb, unwatched;

    tt_decoder ids, live, body; /* for tt_ids, for tt_live, and for the calls in a command buffer */
    tt_map handles;             /* by object key, as are the next three */
    tt_map devices;             /* the tt_device of each device, queue and command buffer */
    tt_map state;               /* the tt_object_state of each object that has one */
    tt_map signals;             /* see signals.c */
    TT_ARRAY(tt_queue *) queues;
    struct tt_unpresented *unpresented;
    tt_map recorded_gpus; /* see device.c */
    tt_compile_queue *compile_queue;

    /* For present/. */
    tt_screen *screen;
    tt_map stand_ins; /* by the key of each swapchain image that is redirected: the VkImage to use for it now */
    tt_map followers; /* a tt_follower by key */
    TT_ARRAY(tt_map_entry) own_handles; /* of the keys that are redirected at this moment */
    tt_call_filter *image_filter;
    /* tt_record_body. A submission may need it, and recording may in turn have to submit what is held. */
    bool (*record_body)(const tt_step *step, const tt_ttRecordCommands *call, VkCommandBuffer commands);
    uint64_t present_due_ns; /* of the last frame, under `pace_ns` */

    uint32_t frame;
    bool in_prologue;
    tt_frame_time unfinished; /* what is known of the current frame */
    uint64_t first_pass_ticks;
    uint64_t frame_start_ns, frame_start_cpu_ns;
};

/* One call of the trace on its way to the driver. */
struct tt_step {
    tt_replayer *replayer;
    tt_device *device; /* NULL unless it is made on one */
    tt_command_id command;
    const tt_record *record;
};

/* A call inside the command buffer that is being recorded. */
typedef struct {
    tt_step step;
    tt_id id;
    VkCommandBuffer commands;

    /* For addresses/remap.c, which follows the binds only once it needs them. */
    const uint8_t *followed_up_to;
    uint64_t compute_shader; /* the key of a pipeline or a shader object */
    tt_id ray_pipeline;
    bool has_remaps;
} tt_body_place;

/* Like every function here, it sets the replayer's error when it returns false. */
typedef bool tt_handler(const tt_step *step);

/* step.c */

/* Decodes the call: tt_ids leaves the trace's ids in its handle members, and tt_live puts the driver's handles there.
 * The result is valid until the next record. */
void *tt_ids(const tt_step *step);
void *tt_live(const tt_step *step);

/* tt_decode, for a decoder with live handles. It waits for the pipelines that the call names. */
void *tt_decode_live(tt_replayer *replayer, tt_decoder *decoder, const tt_record *record);

/* For a call from tt_ids whose handler replaces the ids itself: unlinks each pNext struct that names an object, since
 * that id would reach the driver. */
void tt_drop_chained_ids(tt_command_id command, void *ids);

/* Turns a failure of the driver into an error. */
bool tt_check_result(tt_replayer *replayer, VkResult result);

/* Leaves the wall and CPU time since these two readings out of the current frame's times. */
void tt_discount_time(tt_replayer *replayer, uint64_t start_ns, uint64_t start_cpu_ns);

/* Counts the time since then as a wait that the program did not have. */
void tt_count_added_wait(tt_replayer *replayer, tt_wait_cause cause, uint64_t start_ns);

/* objects.c */

bool tt_add_object(tt_replayer *replayer, tt_device *device, tt_handle_type type, tt_id id, uint64_t handle);
void tt_forget_object(tt_replayer *replayer, tt_device *device, uint64_t key);

/* Fails unless the step's device created the object. Not for descriptor sets or command buffers. */
bool tt_check_owner(const tt_step *step, uint64_t key);

/* Each calls the driver's destructor. The second also forgets the object. */
void tt_destroy_handle(const tt_device *device, tt_handle_type type, uint64_t handle);
void tt_destroy_object(tt_replayer *replayer, tt_device *device, uint64_t key);

#define TT_LIVE(replayer, type, handle) TT_HANDLE(type, tt_map_get(&(replayer)->handles, TT_KEY(type, handle)))

/* Zeroed state of `size` bytes, which starts with a tt_object_state and lives until the object is forgotten. */
void *tt_new_state(const tt_step *step, uint64_t key, size_t size, tt_release_state *release);

/* An error if the step's device has no such object. */
void *tt_state_of(const tt_step *step, uint64_t key);

/* The state of the queue that the call is made on. */
tt_queue *tt_queue_of(const tt_step *step);

/* Whether objects of this type are immutable, and so can be kept from one loop to the next. */
bool tt_is_immutable(tt_handle_type type);

/* calls.c */

/* Calls the driver with the result of tt_live, which may be NULL, and tracks what the call creates or destroys. */
bool tt_make_call(const tt_step *step, void *live);

/* The same for a call that creates one object. Returns its new state, as tt_new_state does. */
void *tt_create_with_state(const tt_step *step, void *live, size_t size, tt_release_state *release);

/* commands.c */

/* Records the body into `commands`, which need not be the command buffer that the call names. */
bool tt_record_body(const tt_step *step, const tt_ttRecordCommands *call, VkCommandBuffer commands);

/* pools.c */

/* UINT32_MAX if it is not known. */
uint32_t tt_family_of_commands(const tt_replayer *replayer, tt_id commands);

/* For the next loop: frees what is in a pool of the prologue's, and returns true. False for any other object. */
bool tt_empty_pool(tt_replayer *replayer, uint64_t key);

/* device.c */

/* Waits until it is idle, and reads all its times. */
bool tt_settle_device(tt_replayer *replayer, tt_device *device);
void tt_free_device(tt_replayer *replayer, tt_device *device);

/* Destroys `all` objects of the device, or only those that a loop has to create again. */
void tt_destroy_leftovers(tt_replayer *replayer, tt_device *device, bool all);

/* memory.c */

/* Takes the page faults of the memory that the range is going to write, as a running program has long since. */
void tt_touch_written_pages(tt_replayer *replayer);

/* waits.c */

/* Runs the handler of a call that waits or polls. A poll's wait is counted as added, or left to the wait plan. */
bool tt_wait_or_poll(const tt_step *step, tt_handler *wait);

bool tt_make_planned_wait(tt_replayer *replayer, const tt_planned_wait *wait);

/* loops.c */

/* Whether a loop skips this call: it destroys an immutable object, or creates one that the last loop has left. */
bool tt_is_skipped_in_loop(const tt_step *step);

/* The handlers, by file. */
tt_handler tt_on_create_command_pool, tt_on_allocate_commands, tt_on_free_commands, tt_on_create_descriptor_pool,
    tt_on_allocate_sets, tt_on_free_sets, tt_on_reset_descriptor_pool;
tt_handler tt_on_describe_gpu, tt_on_create_device, tt_on_destroy_device, tt_on_get_queue, tt_on_queue_label;
tt_handler tt_on_record_commands;
tt_handler tt_on_create_pipelines, tt_on_create_cache;
tt_handler tt_on_allocate_memory, tt_on_free_memory, tt_on_write_memory, tt_on_bind_sparse;
tt_handler tt_on_create_buffer, tt_on_create_image, tt_on_describe_image, tt_on_bind_memory, tt_on_get_address;
tt_handler tt_on_create_fence, tt_on_reset_fences, tt_on_wait_for_fences, tt_on_import_fence, tt_on_create_semaphore,
    tt_on_signal_semaphore, tt_on_wait_for_semaphores, tt_on_wait_idle, tt_on_poll_event;
tt_handler tt_on_create_query_pool, tt_on_reset_queries, tt_on_get_query_results;
tt_handler tt_on_copy_memory_to_image;
tt_handler tt_on_submit;
tt_handler tt_on_create_swapchain, tt_on_get_swapchain_images, tt_on_destroy_swapchain, tt_on_acquire, tt_on_reference,
    tt_on_present, tt_on_wait_for_present;
