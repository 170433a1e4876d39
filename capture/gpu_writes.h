/* Which host-visible memory a command buffer may write. */
#pragma once

#include "capture/resources.h"
#include "format/util/cursor.h"

typedef TT_ARRAY(tt_place) tt_written_list;

/* Replaces the caller's list by what the body may write. It takes the device's lock when it finds a call that writes.
 */
void tt_find_gpu_writes(tt_scope *scope, tt_cursor body, tt_written_list *writes);

/* For the two files that do the search. */
void tt_note_written(tt_written_list *writes, tt_place place);
void tt_find_shader_writes(tt_scope *scope, tt_cursor body, tt_written_list *writes);
