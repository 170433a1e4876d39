/* Device addresses on a GPU that does not give the recorded ones, and ray tracing, which rests on them.
 * docs/addresses.md has the idea. */
#pragma once

#include "format/util/ranges.h"
#include "replay/replayer.h"

/* buffers.c */

bool tt_start_addresses(tt_replayer *replayer, tt_device *device, const VkDeviceCreateInfo *info);

/* The device must be idle. */
void tt_free_addresses(tt_device *device);

/* A buffer of that allocation, by its key, has the address `live`. */
bool tt_note_buffer_address(const tt_step *step, uint64_t memory, tt_range recorded, VkDeviceAddress live);

/* Patches the code, if it follows addresses that have moved. The new code lives in `arena`. */
bool tt_translate_code(const tt_step *step, const void **code, size_t *size, tt_arena *arena);

/* structures.c */
tt_handler tt_on_size_structure, tt_on_create_structure, tt_on_get_structure_address;
bool tt_on_build_structures(tt_body_place *place);

/* binding_tables.c */

/* Before and after the driver's vkCreateRayTracingPipelinesKHR. */
void tt_drop_stack_sizes(tt_vkCreateRayTracingPipelinesKHR *live);
bool tt_add_shader_groups(const tt_step *step);

tt_handler tt_on_get_group_handles;
bool tt_on_trace_rays(tt_body_place *place);
