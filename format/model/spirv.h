/* Reading SPIR-V, an instruction at a time, without trusting it. */
#pragma once

#include <spirv/unified1/spirv.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TT_SPIRV_HEADER_WORDS 5
#define TT_SPIRV_ID_LIMIT 4194304 /* one of the specification's universal limits */

typedef struct {
    const uint32_t *words;
    size_t count;
} tt_spirv;

typedef struct {
    const uint32_t *words; /* words[0] holds the opcode */
    uint32_t count;
    SpvOp op;
} tt_instruction;

/* A word of the instruction, or 0, which is no id, past its end. */
static inline uint32_t tt_word(tt_instruction instruction, uint32_t index)
{
    return index < instruction.count ? instruction.words[index] : 0;
}

/* The instruction at `words`. Its count is 0 at the module's end, and where it would run past that. */
static inline tt_instruction tt_instruction_at(tt_spirv module, const uint32_t *words)
{
    size_t left = module.count - (size_t)(words - module.words);
    if (!left || *words >> SpvWordCountShift > left)
        return (tt_instruction){words, 0, SpvOpNop};
    return (tt_instruction){words, *words >> SpvWordCountShift, (SpvOp)(*words & SpvOpCodeMask)};
}

static inline tt_instruction tt_first_instruction(tt_spirv module)
{
    if (module.count < TT_SPIRV_HEADER_WORDS || module.words[0] != SpvMagicNumber ||
        module.words[3] > TT_SPIRV_ID_LIMIT)
        return (tt_instruction){module.words, 0, SpvOpNop};
    return tt_instruction_at(module, module.words + TT_SPIRV_HEADER_WORDS);
}

#define TT_FOR_EACH_INSTRUCTION(each, module) \
    for (tt_instruction each = tt_first_instruction(module); (each).count; \
         (each) = tt_instruction_at(module, (each).words + (each).count))

/* All ids are below this. */
static inline uint32_t tt_spirv_bound(tt_spirv module)
{
    return tt_first_instruction(module).count ? module.words[3] : 0;
}

static inline bool tt_is_core_type(SpvOp op)
{
    return op >= SpvOpTypeVoid && op <= SpvOpTypeFunction;
}

static inline bool tt_is_annotation(SpvOp op)
{
    return (op >= SpvOpDecorate && op <= SpvOpGroupMemberDecorate) || op == SpvOpDecorateId ||
           op == SpvOpDecorateString || op == SpvOpMemberDecorateString;
}

/* Whether it belongs to a section before the types ("Logical Layout of a Module"). */
static inline bool tt_precedes_types(SpvOp op)
{
    return op == SpvOpNop || (op >= SpvOpSourceContinued && op <= SpvOpString) || op == SpvOpExtension ||
           op == SpvOpExtInstImport || (op >= SpvOpMemoryModel && op <= SpvOpCapability) ||
           op == SpvOpModuleProcessed || op == SpvOpExecutionModeId || tt_is_annotation(op);
}

static inline bool tt_is_atomic_update(SpvOp op)
{
    return (op >= SpvOpAtomicExchange && op <= SpvOpAtomicXor) || op == SpvOpAtomicFAddEXT ||
           op == SpvOpAtomicFMinEXT || op == SpvOpAtomicFMaxEXT;
}

/* The string that starts at word `index`, or "" if it has no end. `after`, unless NULL, gets the next word's index. */
const char *tt_spirv_string(tt_instruction instruction, uint32_t index, uint32_t *after);

/* Whether the module has a header and its instructions fill it exactly. */
bool tt_spirv_is_whole(tt_spirv module);

typedef struct {
    uint32_t set, binding;
} tt_spirv_binding;

/* Calls `found` for each descriptor binding through which the module may write to a buffer or an image.
 * False if memory ran out. */
bool tt_spirv_written_bindings(tt_spirv module, void (*found)(void *context, tt_spirv_binding binding), void *context);
