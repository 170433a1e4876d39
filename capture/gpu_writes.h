/* Which host-visible memory a command buffer may write. */
#pragma once

#include "capture/resources.h"
#include "format/model/commands.h"
#include "format/util/cursor.h"

static inline bool tt_may_write(tt_command_id command)
{
    return tt_meanings[command].writes_memory || tt_class_of(command) == TT_CLASS_BIND_SHADERS ||
           command == TT_vkCmdExecuteCommands;
}

/* Where such calls start in a body. */
typedef TT_ARRAY(uint32_t) tt_call_offsets;

/* Replaces the caller's list by what the body may write. It may take the device's lock. */
void tt_find_gpu_writes(tt_layer_data *layer, tt_cursor body, const tt_call_offsets *writers, tt_written_list *writes);

/* shader_writes.c: adds what the body's shaders may write. */
void tt_find_shader_writes(tt_layer_data *layer, tt_cursor body, tt_written_list *writes);
