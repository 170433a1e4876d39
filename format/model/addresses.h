/* Where a shader follows device addresses: its PhysicalStorageBuffer pointers, and the rays that it traces. */
#pragma once

#include "format/codec/schema.h"
#include "format/model/spirv.h"
#include "format/util/map.h"

/* What work may reach without naming it. Any live object of that kind may be meant. */
enum {
    TT_ADDRESSED_BUFFERS = 1, /* those whose address the program has asked for */
    TT_BOTTOM_LEVELS = 2,     /* acceleration structures that instances may refer to */
    TT_TOP_LEVELS = 4,
    TT_WRITES_BY_ADDRESS = 8, /* the buffers are written too */
};

/* Adds each value that is a PhysicalStorageBuffer pointer: the words of its instruction, by its id. False if memory ran
 * out. */
bool tt_find_address_pointers(tt_spirv module, tt_map *pointers);

/* The indices of the words with the pointers that an instruction reads and writes through, or 0. */
typedef struct {
    uint32_t read, written;
} tt_memory_operands;

tt_memory_operands tt_memory_operands_of(tt_instruction instruction);

/* Whether it derives a pointer from the one in word 3. */
bool tt_derives_pointer(SpvOp op);

/* Adds the bits above. False if memory ran out. */
bool tt_spirv_reach(tt_spirv module, unsigned *reach);

/* Whether the device enables bufferDeviceAddress, and whether a buffer can have an address. */
bool tt_device_has_addresses(const VkDeviceCreateInfo *info);
bool tt_buffer_has_address(const VkBufferCreateInfo *info);
