/* Traces that no program would make, built call by call. */
#pragma once

#include "format/codec/encode.h"
#include "tests/suites/harness.h"

extern tt_encoder crafted, crafted_body;

#define ID(type, id) TT_HANDLE(type, id)
#define MADE(type, id) (&(type){TT_HANDLE(type, id)})
#define DEVICE ID(VkDevice, 1)
#define QUEUE ID(VkQueue, 1)
#define COMMANDS ID(VkCommandBuffer, 1)

/* Members that are left out are zero, and so a result is a success. */
#define CALL(name, ...) TT_ENCODE(&crafted, name, __VA_ARGS__)
#define BODY_CALL(name, ...) TT_ENCODE(&crafted_body, name, __VA_ARGS__)

/* Starts afresh, with a device, its queue, and a command pool with a command buffer, each with id 1.
 * Fitting looks at far less of a trace that was recorded on the same GPU, which here is the null driver. */
void craft_start(bool on_same_gpu);

void craft_device(tt_id id);
void craft_memory(tt_id id, VkDeviceSize size); /* host-visible */
void craft_buffer(tt_id id, VkDeviceSize size);
void craft_image(tt_id id, VkImageTiling tiling, VkExtent3D extent, uint32_t layers);
void craft_commands(tt_id id, VkCommandBufferLevel level);
void craft_set_pool(void);  /* and a layout, both with id 1 */
void craft_swapchain(void); /* with id 1, and image 1 */

/* Makes a recording of the calls in `crafted_body`, and empties that. */
void craft_recording(tt_id commands);
void craft_submit(void);
void craft_present(void);

/* Writes trace.ttr. */
void save_crafted(void);

/* Settings for the null driver that aborts on whatever a trace must not be able to make the replayer do. */
const char *audited_driver(void);

/* Should be three times what the test needs, or more. run_capped prints what it took. */
extern int cpu_cap_seconds;

/* `turntable` with these arguments, in a gigabyte of memory and that much CPU time. */
outcome run_capped(const char *driver, const char *arguments);
