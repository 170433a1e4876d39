/* What a recording is for: the devices of `capture --for`, and the program that will read it. That program's Vulkan
 * headers may be older than the layer's.
 *
 * Both are read at the first call, from any thread, and kept for the life of the process. */
#pragma once

#include "format/device/capabilities.h"
#include "format/util/buffer.h"

typedef TT_ARRAY(const tt_capabilities *) tt_target_list;

/* Empty if there are none. */
const tt_target_list *tt_targets(void);

/* The newest version of Vulkan that both the layer and the reader know. */
uint32_t tt_known_version(void);

/* Likewise the newest revision of an extension, or 0. */
uint32_t tt_known_spec_version(tt_extension_id extension);

/* Why an extension cannot be recorded, or NULL. `extension` may be TT_EXTENSION_COUNT. */
const char *tt_why_hidden(tt_extension_id extension);

bool tt_reader_knows_struct(VkStructureType stype);
