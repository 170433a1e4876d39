#include "format/model/addresses.h"

#include "format/codec/chain.h"

/* These are newer than the oldest SPIR-V headers that the project builds with. */
enum {
    OP_COOPERATIVE_MATRIX_LOAD = 4457,
    OP_COOPERATIVE_MATRIX_STORE = 4458,
    OP_COOPERATIVE_MATRIX_LOAD_TENSOR = 5367,
    OP_COOPERATIVE_MATRIX_STORE_TENSOR = 5368,
    OP_RAW_ACCESS_CHAIN = 5398,
};

/* Of GLSL.std.450. Both store through their second operand. */
enum { GLSL_MODF = 35, GLSL_FREXP = 51 };

/* Ids are unique, so an instruction whose first word names a type has that result type. */
bool tt_find_address_pointers(tt_spirv module, tt_map *pointers)
{
    tt_map types = {0};
    bool enough = true;
    TT_FOR_EACH_INSTRUCTION (each, module) {
        if (each.op == SpvOpFunction && !types.count)
            break;
        if (each.op == SpvOpTypePointer && tt_word(each, 2) == SpvStorageClassPhysicalStorageBuffer)
            enough = enough && tt_map_set(&types, tt_word(each, 1), 1);
        else if (each.count > 2 && each.op != SpvOpTypeForwardPointer && tt_map_get(&types, each.words[1]))
            enough = enough && tt_map_set(pointers, each.words[2], (uintptr_t)each.words);
    }
    tt_map_free(&types, NULL);
    return enough;
}

tt_memory_operands tt_memory_operands_of(tt_instruction instruction)
{
    switch ((unsigned)instruction.op) {
    case SpvOpLoad:
    case SpvOpAtomicLoad:
    case SpvOpCooperativeMatrixLoadNV:
    case OP_COOPERATIVE_MATRIX_LOAD:
    case OP_COOPERATIVE_MATRIX_LOAD_TENSOR:
        return (tt_memory_operands){.read = 3};
    case SpvOpStore:
    case SpvOpAtomicStore:
    case SpvOpCooperativeMatrixStoreNV:
    case OP_COOPERATIVE_MATRIX_STORE:
    case OP_COOPERATIVE_MATRIX_STORE_TENSOR:
        return (tt_memory_operands){.written = 1};
    case SpvOpCopyMemory:
    case SpvOpCopyMemorySized:
        return (tt_memory_operands){2, 1};
    case SpvOpExtInst: {
        /* The same numbers of a debug information set never take such a pointer there. */
        bool stores = tt_word(instruction, 4) == GLSL_MODF || tt_word(instruction, 4) == GLSL_FREXP;
        return (tt_memory_operands){.written = stores && instruction.count == 7 ? 6 : 0};
    }
    default:
        return (tt_memory_operands){.written = tt_is_atomic_update(instruction.op) ? 3 : 0};
    }
}

bool tt_derives_pointer(SpvOp op)
{
    return op == SpvOpAccessChain || op == SpvOpInBoundsAccessChain || op == SpvOpPtrAccessChain ||
           op == SpvOpInBoundsPtrAccessChain || op == SpvOpCopyObject || (unsigned)op == OP_RAW_ACCESS_CHAIN;
}

static unsigned reach_of(tt_instruction each, const tt_map *pointers)
{
    tt_memory_operands operands = pointers->count ? tt_memory_operands_of(each) : (tt_memory_operands){0};
    if (operands.written && tt_map_get(pointers, tt_word(each, operands.written)))
        return TT_ADDRESSED_BUFFERS | TT_WRITES_BY_ADDRESS;
    if (operands.read && tt_map_get(pointers, tt_word(each, operands.read)))
        return TT_ADDRESSED_BUFFERS;
    return each.op == SpvOpTypeAccelerationStructureKHR         ? TT_BOTTOM_LEVELS
           : each.op == SpvOpConvertUToAccelerationStructureKHR ? TT_TOP_LEVELS
                                                                : 0;
}

bool tt_spirv_reach(tt_spirv module, unsigned *reach)
{
    tt_map pointers = {0};
    bool enough = tt_find_address_pointers(module, &pointers);
    TT_FOR_EACH_INSTRUCTION (each, module)
        *reach |= reach_of(each, &pointers);
    tt_map_free(&pointers, NULL);
    return enough;
}

bool tt_device_has_addresses(const VkDeviceCreateInfo *info)
{
    const TT_CHAINED(VkPhysicalDeviceVulkan12Features, core, info);
    const TT_CHAINED(VkPhysicalDeviceBufferDeviceAddressFeatures, own, info);
    return (core && core->bufferDeviceAddress) || (own && own->bufferDeviceAddress);
}

bool tt_buffer_has_address(const VkBufferCreateInfo *info)
{
#ifdef VK_KHR_maintenance5
    const TT_CHAINED(VkBufferUsageFlags2CreateInfoKHR, wider, info);
    if (wider)
        return wider->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
#endif
    return info->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
}
