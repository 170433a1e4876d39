/* The calls that need more than tt_forward. Each hook makes the call and records it, on the program's thread
 * and with no lock held. */
#pragma once

#include "capture/forward.h"

typedef void tt_hook(const tt_call *call);

/* instance_and_device.c */
tt_hook tt_create_instance, tt_destroy_instance, tt_create_device, tt_destroy_device;

/* physical_device.c */
tt_hook tt_enumerate_device_extensions, tt_get_properties, tt_get_features;

/* physical_device_formats.c */
tt_hook tt_get_format_properties, tt_get_image_format_properties;

/* recording.c */
tt_hook tt_allocate_command_buffers, tt_free_command_buffers, tt_begin_command_buffer, tt_end_command_buffer;

/* ignored_pointers.c */
tt_hook tt_create_render_pass;

/* descriptors.c */
tt_hook tt_create_set_layout, tt_allocate_sets, tt_free_sets, tt_reset_descriptor_pool, tt_update_sets;

/* templates.c */
tt_hook tt_create_template, tt_update_with_template, tt_push_with_template;

/* pipelines.c */
tt_hook tt_create_pipelines;

/* ray_tracing.c */
tt_hook tt_build_structures, tt_create_ray_pipelines, tt_refuse_serialized_structures, tt_load_serialized_structure;

/* resources.c */
tt_hook tt_create_buffer, tt_create_image, tt_create_view, tt_bind_memory, tt_bind_sparse;

/* host_copies.c */
tt_hook tt_copy_memory_to_image, tt_copy_image_to_image;

/* allocations.c */
tt_hook tt_allocate_memory, tt_export_memory, tt_map_memory, tt_unmap_memory, tt_flush_memory, tt_invalidate_memory;

/* submissions.c */
tt_hook tt_create_semaphore, tt_submit, tt_signal_from_host, tt_observe_progress;

/* swapchain.c */
tt_hook tt_get_queue, tt_create_swapchain, tt_get_swapchain_images, tt_present;
