/* A shader, through the patchers for turns and for addresses, and the searches for what it reaches and writes. */
#include <stdlib.h>

#include "format/model/addresses.h"
#include "replay/addresses/translate_shader.h"
#include "rotate/spirv/patch.h"
#include "tests/fuzzers/fuzzer.h"

static void count_binding(void *context, tt_spirv_binding binding)
{
    (void)binding;
    ++*(size_t *)context;
}

/* With aligned words, which the caller frees. */
static tt_spirv module_in(const uint8_t *data, size_t size)
{
    size_t count = (size - CHOICES_SIZE) / sizeof(uint32_t);
    return (tt_spirv){exact_copy(data + CHOICES_SIZE, count * sizeof(uint32_t)), count};
}

static void insist_on_whole(const tt_buffer *patched)
{
    insist(!patched->size ||
               tt_spirv_is_whole((tt_spirv){(const uint32_t *)patched->data, patched->size / sizeof(uint32_t)}),
           "the instructions of a patched module fill it");
}

static void translate(tt_spirv module, bool of_buffers)
{
    tt_error error = {0};
    tt_buffer patched = {0};
    if (tt_translate_shader(module, (tt_translation){(uint64_t)1 << 40, of_buffers}, &patched, &error))
        insist_on_whole(&patched);
    else
        conclude(&error);
    tt_buffer_free(&patched);
    unsigned reach = 0;
    insist(tt_spirv_reach(module, &reach), "there is memory");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICES_SIZE)
        return 0;
    tt_spirv module = module_in(data, size);
    tt_shader_turn turn = {
        tt_transform_at(data[1] & 7u), tt_transform_at(data[1] >> 3 & 7u), {data[2], data[3]}, data[1] >> 7};
    tt_error error = {0};
    tt_buffer patched = {0};
    if (tt_patch_shader(module, (VkShaderStageFlagBits)(1u << (data[0] & 7)), "main", &turn, &patched, &error))
        insist_on_whole(&patched);
    translate(module, !(data[0] >> 7));
    size_t written = 0;
    insist(tt_spirv_written_bindings(module, count_binding, &written) && written <= module.count,
           "each written binding is declared");
    tt_spirv_reads_frag_coord(module);
    tt_buffer_free(&patched);
    free(tt_mutable(module.words));
    conclude(&error);
    return 0;
}

static tt_instruction roll_instruction(dice *d, tt_spirv module)
{
    tt_instruction chosen = {0};
    size_t seen = 0;
    TT_FOR_EACH_INSTRUCTION (each, module)
        chosen = roll(d, ++seen) ? chosen : each;
    return chosen;
}

/* Appends the instruction with another opcode, operand or length. */
static void put_changed(dice *d, tt_spirv module, tt_instruction old, tt_buffer *out)
{
    static const SpvOp patched[] = {SpvOpLoad,
                                    SpvOpStore,
                                    SpvOpCopyMemory,
                                    SpvOpCopyObject,
                                    SpvOpAccessChain,
                                    SpvOpFunctionCall,
                                    SpvOpEmitVertex,
                                    SpvOpTypeArray,
                                    SpvOpTypeMatrix,
                                    SpvOpTypeStruct,
                                    SpvOpMemberDecorate,
                                    SpvOpDecorate,
                                    SpvOpGroupNonUniformQuadSwap,
                                    SpvOpGroupNonUniformQuadBroadcast,
                                    SpvOpTypePointer,
                                    SpvOpTypeForwardPointer,
                                    SpvOpPtrAccessChain,
                                    SpvOpBitcast,
                                    SpvOpConvertUToPtr,
                                    SpvOpCopyMemorySized,
                                    SpvOpAtomicIAdd,
                                    SpvOpAtomicStore,
                                    SpvOpExtInst,
                                    SpvOpPhi,
                                    SpvOpConvertUToAccelerationStructureKHR};
    static const uint32_t operands[] = {SpvBuiltInShadingRateKHR,
                                        SpvBuiltInPrimitiveShadingRateKHR,
                                        SpvBuiltInFragSizeEXT,
                                        SpvBuiltInFragCoord,
                                        SpvDecorationBuiltIn,
                                        SpvDecorationLocation,
                                        SpvDecorationOffset,
                                        SpvDecorationXfbBuffer,
                                        SpvStorageClassPhysicalStorageBuffer};
    size_t way = roll(d, 8), changed = way > 2 ? 1 + roll(d, old.count - 1) : 0;
    uint32_t count = way == 0 ? 1 + (uint32_t)roll(d, old.count + 8) : old.count;
    uint32_t op = way == 1 ? patched[roll(d, TT_COUNT(patched))] : way == 2 ? (uint32_t)roll(d, 400) : old.op;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t word = i ? tt_word(old, i) : count << SpvWordCountShift | op;
        if (i && (i == changed || i >= old.count))
            word = way == 3   ? (uint32_t)roll_number(d, word)
                   : way == 4 ? operands[roll(d, TT_COUNT(operands))]
                              : (uint32_t)roll(d, tt_spirv_bound(module));
        tt_buffer_append(out, &word, sizeof word);
    }
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    dice d = {seed};
    if (size < CHOICES_SIZE || !roll(&d, 4))
        return LLVMFuzzerMutate(data, size, max_size);
    tt_spirv module = module_in(data, size);
    tt_instruction at = roll_instruction(&d, module);
    tt_buffer changed = {0};
    if (at.count && roll(&d, 16)) {
        size_t way = roll(&d, 8), start = CHOICES_SIZE + (size_t)(at.words - module.words) * sizeof(uint32_t);
        size_t rest = start + (way < 2 ? 0 : at.count * sizeof(uint32_t));
        tt_buffer_append(&changed, data, start);
        if (way != 2)
            put_changed(&d, module, way < 2 ? roll_instruction(&d, module) : at, &changed);
        tt_buffer_append(&changed, data + rest, size - rest);
    } else {
        data[roll(&d, CHOICES_SIZE)] = (uint8_t)roll_bits(&d);
    }
    free(tt_mutable(module.words));
    return adopt_input(data, size, max_size, &changed);
}
