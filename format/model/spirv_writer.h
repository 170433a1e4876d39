/* Copies a SPIR-V module while adding to it. New types and constants go after the module's own. */
#pragma once

#include "format/model/spirv.h"
#include "format/util/map.h"

/* All zeros, with `next_id` set to the module's bound, is empty. */
typedef struct {
    uint32_t next_id;
    tt_buffer preamble, annotations, globals, new_globals, functions; /* the output, in that order */
    tt_map known_globals;                                             /* by hash */
    bool changed;
} tt_spirv_writer;

#define TT_WORDS(...) (const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t)

void tt_put_instruction(tt_buffer *section, SpvOp op, const uint32_t *operands, size_t count);
void tt_copy_instruction(tt_buffer *section, tt_instruction instruction);

/* Emits an instruction with a result into the function, and returns that. `result` may be 0 for a fresh id. */
uint32_t tt_compute(tt_spirv_writer *out, SpvOp op, uint32_t type, uint32_t result, const uint32_t *operands,
                    size_t count);
#define TT_COMPUTE(out, op, type, ...) tt_compute(out, SpvOp##op, type, 0, TT_WORDS(__VA_ARGS__))

/* Lets tt_type find one of the module's own. */
void tt_know_type(tt_spirv_writer *out, tt_instruction type);

/* tt_type finds the module's own, or adds one. A constant is added once. */
uint32_t tt_type(tt_spirv_writer *out, SpvOp op, const uint32_t *operands, size_t count);
uint32_t tt_constant(tt_spirv_writer *out, uint32_t type, uint32_t bits);
uint32_t tt_uint_constant(tt_spirv_writer *out, uint32_t value);

/* Appends the result, under the header of `module`. False if memory ran out. */
bool tt_assemble(const tt_spirv_writer *out, tt_spirv module, tt_buffer *code);

void tt_spirv_writer_free(tt_spirv_writer *out);
