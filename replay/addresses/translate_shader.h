/* Patches a shader to follow recorded device addresses. Its data and its pointers keep their recorded values, and only
 * the access itself goes to the address of this run, which it looks up in the table of table.h. */
#pragma once

#include "format/model/spirv.h"
#include "format/util/buffer.h"

typedef struct {
    uint64_t table;  /* its device address */
    bool of_buffers; /* otherwise only the addresses of acceleration structures are translated */
} tt_translation;

/* Appends the patched module, or nothing if there is no such access. The module is not trusted. */
bool tt_translate_shader(tt_spirv module, tt_translation translation, tt_buffer *code, tt_error *error);
