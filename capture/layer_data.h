/* What the layer keeps for an instance or a device, and for the objects made from it. Any thread may call these. */
#pragma once

#include <pthread.h>
#include <vulkan/vk_layer.h>

#include "capture/table.h"
#include "format/codec/encode.h"
#include "format/device/dispatch.h"

typedef struct tt_layer_data tt_layer_data;
typedef struct tt_memory_state tt_memory_state;

struct tt_layer_data {
    tt_functions next; /* the layer below */
    PFN_vkGetInstanceProcAddr get_instance_address;
    PFN_vkGetDeviceProcAddr get_device_address;
    tt_layer_data *instance; /* itself, for an instance */
    VkInstance instance_handle;
    uint32_t api_version;                                               /* that the program asked for */
    void (*prepare_encoder)(tt_encoder *encoder, tt_layer_data *layer); /* for its live calls: see ignored_pointers.h */
    void (*before_record)(tt_layer_data *layer, tt_command_id command, const void *arguments);
    unsigned stream;  /* which recording it belongs to: a forked child starts another */
    bool is_left_out; /* its calls bypass the layer, but for those that create and destroy instances and devices */

    tt_table ids[TT_HANDLE_TYPE_COUNT];   /* by handle */
    tt_table state[TT_HANDLE_TYPE_COUNT]; /* by id */
    tt_map extra_references;              /* counts, by object key: see tt_name_object */
    pthread_mutex_t naming;               /* over those, and over each object's start and end; taken before `lock` */

    /* Devices only. */
    VkDevice device;
    VkPhysicalDevice gpu;
    VkPhysicalDeviceMemoryProperties memory_types;
    PFN_vkSetDeviceLoaderData set_loader_data;
    bool captures_addresses;
    pthread_mutex_t lock; /* over `memory` and the state of descriptor sets; never held across a call that waits */
    tt_memory_state *memory;
};

#define TT_NEXT(layer, name) TT_CALL(&(layer)->next, name)

/* From entering to leaving, the layer data is found by any dispatchable handle that belongs to it. */
tt_layer_data *tt_layer_data_of(const void *dispatchable);
bool tt_layer_data_enter(tt_layer_data *layer, const void *dispatchable);
void tt_layer_data_leave(const void *dispatchable);

/* It owns the state of its objects, but not `memory`. No other thread may use one that is being freed. */
tt_layer_data *tt_layer_data_new(void);
void tt_layer_data_free(tt_layer_data *layer);

/* The id of a live handle, or 0. Fits tt_encoder's `id_of`. */
tt_id tt_id_of(void *layer, tt_handle_type type, uint64_t handle);

#define TT_ID_OF(layer, type, handle) tt_id_of(layer, TT_##type, TT_BITS(handle))

/* Gives a new object its id. A driver may return one handle for several equal objects: these share the id. */
tt_id tt_name_object(tt_layer_data *layer, tt_handle_type type, uint64_t handle);

/* Counts one destruction of a shared handle. False if this is the last, or the handle is not shared.
 * `naming` must be held from here until the object is retired, since another thread may get the handle meanwhile. */
bool tt_release_shared(tt_layer_data *layer, tt_handle_type type, uint64_t handle);

/* Forgets the id and the state. This comes before the driver's call, after which the handle may be another's. */
void tt_retire_object(tt_layer_data *layer, tt_handle_type type, uint64_t handle);

/* The state of an object starts with this. `release` frees what it points to, and is called without `lock`. */
typedef struct {
    void (*release)(tt_layer_data *layer, void *state);
} tt_object_header;

/* Zeroed state that lives as long as the object. NULL if it has some already, or if memory ran out, which stops
 * the recording. */
void *tt_add_state(tt_layer_data *layer, tt_handle_type type, tt_id id, size_t size);

static inline void *tt_state_by_id(const tt_layer_data *layer, tt_handle_type type, tt_id id)
{
    return tt_table_find(&layer->state[type], id);
}

#define TT_STATE(layer, type, handle) tt_state_by_id(layer, TT_##type, TT_ID_OF(layer, type, handle))
#define TT_ADD_STATE(layer, type, handle, size) tt_add_state(layer, TT_##type, TT_ID_OF(layer, type, handle), size)
