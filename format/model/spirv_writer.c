#include "format/model/spirv_writer.h"

#include <string.h>
#include <xxhash.h>

static void put_word(tt_buffer *section, uint32_t word)
{
    tt_buffer_append(section, &word, sizeof word);
}

static void put_opcode(tt_buffer *section, SpvOp op, size_t operand_count)
{
    section->failed |= operand_count >= UINT16_MAX;
    put_word(section, (uint32_t)(operand_count + 1) << SpvWordCountShift | op);
}

void tt_put_instruction(tt_buffer *section, SpvOp op, const uint32_t *operands, size_t count)
{
    put_opcode(section, op, count);
    tt_buffer_append(section, operands, count * sizeof *operands);
}

void tt_copy_instruction(tt_buffer *section, tt_instruction instruction)
{
    tt_buffer_append(section, instruction.words, instruction.count * sizeof *instruction.words);
}

uint32_t tt_compute(tt_spirv_writer *out, SpvOp op, uint32_t type, uint32_t result, const uint32_t *operands,
                    size_t count)
{
    result = result ? result : out->next_id++;
    put_opcode(&out->functions, op, count + 2);
    put_word(&out->functions, type);
    put_word(&out->functions, result);
    tt_buffer_append(&out->functions, operands, count * sizeof *operands);
    out->changed = true;
    return result;
}

static uint32_t remember(tt_spirv_writer *out, uint64_t hash, uint32_t id)
{
    out->new_globals.failed |= !tt_map_set(&out->known_globals, hash, id);
    return id;
}

void tt_know_type(tt_spirv_writer *out, tt_instruction type)
{
    if (type.count < 2)
        return;
    uint64_t hash = XXH3_64bits_withSeed(type.words + 2, (type.count - 2) * sizeof *type.words, type.op);
    if (!tt_map_get(&out->known_globals, hash))
        remember(out, hash, type.words[1]);
}

/* SPIR-V forbids declaring a scalar or a vector type twice. */
uint32_t tt_type(tt_spirv_writer *out, SpvOp op, const uint32_t *operands, size_t count)
{
    uint64_t hash = XXH3_64bits_withSeed(operands, count * sizeof *operands, op);
    uint32_t id = (uint32_t)tt_map_get(&out->known_globals, hash);
    if (id)
        return id;
    put_opcode(&out->new_globals, op, count + 1);
    put_word(&out->new_globals, out->next_id);
    tt_buffer_append(&out->new_globals, operands, count * sizeof *operands);
    return remember(out, hash, out->next_id++);
}

uint32_t tt_constant(tt_spirv_writer *out, uint32_t type, uint32_t bits)
{
    uint64_t hash = XXH3_64bits_withSeed((uint32_t[]){type, bits}, 2 * sizeof bits, SpvOpConstant);
    uint32_t id = (uint32_t)tt_map_get(&out->known_globals, hash);
    if (id)
        return id;
    tt_put_instruction(&out->new_globals, SpvOpConstant, TT_WORDS(type, out->next_id, bits));
    return remember(out, hash, out->next_id++);
}

uint32_t tt_uint_constant(tt_spirv_writer *out, uint32_t value)
{
    return tt_constant(out, tt_type(out, SpvOpTypeInt, TT_WORDS(32, 0)), value);
}

bool tt_assemble(const tt_spirv_writer *out, tt_spirv module, tt_buffer *code)
{
    uint32_t header[TT_SPIRV_HEADER_WORDS];
    memcpy(header, module.words, sizeof header);
    header[3] = out->next_id;
    tt_buffer_append(code, header, sizeof header);
    const tt_buffer *sections[] = {&out->preamble, &out->annotations, &out->globals, &out->new_globals,
                                   &out->functions};
    for (size_t i = 0; i < TT_COUNT(sections); i++) {
        tt_buffer_append(code, sections[i]->data, sections[i]->size);
        code->failed |= sections[i]->failed;
    }
    return !code->failed;
}

void tt_spirv_writer_free(tt_spirv_writer *out)
{
    tt_buffer *sections[] = {&out->preamble, &out->annotations, &out->globals, &out->new_globals, &out->functions};
    for (size_t i = 0; i < TT_COUNT(sections); i++)
        tt_buffer_free(sections[i]);
    tt_map_free(&out->known_globals, NULL);
}
