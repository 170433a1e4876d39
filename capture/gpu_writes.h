/* Which host-visible memory a command buffer may write. */
#pragma once

#include "capture/resources.h"
#include "format/util/cursor.h"

/* Replaces the caller's list by what the body may write. It takes the device's lock when it finds a call that writes.
 */
void tt_find_gpu_writes(tt_layer_data *layer, tt_cursor body, tt_written_list *writes);

/* shader_writes.c: adds what the body's shaders may write. */
void tt_find_shader_writes(tt_layer_data *layer, tt_cursor body, tt_written_list *writes);
