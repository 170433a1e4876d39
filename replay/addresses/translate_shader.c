#include "replay/addresses/translate_shader.h"

#include <string.h>

#include "format/model/addresses.h"
#include "format/model/spirv_writer.h"

#define LONGEST_CHAIN 64 /* of pointers derived from each other that is made anew */

/* The components of the table's first row. */
typedef enum { BUFFERS, STRUCTURES, KIND_COUNT } address_kind;

typedef struct {
    tt_spirv module;
    tt_translation translation;
    tt_spirv_writer out;
    tt_map pointers; /* see tt_find_address_pointers */
    tt_map pairs;    /* the ids of the values that are two 32-bit words */
    uint32_t boolean, word, pair, row;
    uint32_t table_pointer, row_pointer, table_address;
    uint32_t functions[KIND_COUNT]; /* or 0 for one that nothing calls */
} translator;

#define COMPUTE(op, type, ...) TT_COMPUTE(&self->out, op, type, __VA_ARGS__)
#define PUT(section, op, ...) tt_put_instruction(&self->out.section, SpvOp##op, TT_WORDS(__VA_ARGS__))
#define NUMBER(value) tt_uint_constant(&self->out, value)
#define NEW_ID() (self->out.next_id++)

/* The decorated types are always new, since the module's own may have other decorations. */
static void declare_table(translator *self)
{
    self->boolean = tt_type(&self->out, SpvOpTypeBool, &(uint32_t){0}, 0);
    self->word = tt_type(&self->out, SpvOpTypeInt, TT_WORDS(32, 0));
    self->pair = tt_type(&self->out, SpvOpTypeVector, TT_WORDS(self->word, 2));
    self->row = tt_type(&self->out, SpvOpTypeVector, TT_WORDS(self->word, 4));
    uint32_t rows = NEW_ID(), table = NEW_ID();
    PUT(new_globals, TypeRuntimeArray, rows, self->row);
    PUT(new_globals, TypeStruct, table, rows);
    PUT(annotations, Decorate, rows, SpvDecorationArrayStride, 16);
    PUT(annotations, Decorate, table, SpvDecorationBlock);
    PUT(annotations, MemberDecorate, table, 0, SpvDecorationOffset, 0);
    PUT(annotations, MemberDecorate, table, 0, SpvDecorationNonWritable);
    self->table_pointer = tt_type(&self->out, SpvOpTypePointer, TT_WORDS(SpvStorageClassPhysicalStorageBuffer, table));
    self->row_pointer =
        tt_type(&self->out, SpvOpTypePointer, TT_WORDS(SpvStorageClassPhysicalStorageBuffer, self->row));
    uint32_t low = NUMBER((uint32_t)self->translation.table), high = NUMBER((uint32_t)(self->translation.table >> 32));
    self->table_address = NEW_ID();
    PUT(new_globals, ConstantComposite, self->pair, self->table_address, low, high);
}

static uint32_t load_row(translator *self, uint32_t index)
{
    uint32_t table = COMPUTE(Bitcast, self->table_pointer, self->table_address), zero = NUMBER(0);
    uint32_t place = COMPUTE(AccessChain, self->row_pointer, table, zero, index);
    return COMPUTE(Load, self->row, place, SpvMemoryAccessAlignedMask, 16);
}

static uint32_t component(translator *self, uint32_t vector, uint32_t index)
{
    return COMPUTE(CompositeExtract, self->word, vector, index);
}

static uint32_t begins_at_or_before(translator *self, uint32_t row, uint32_t address)
{
    uint32_t row_low = component(self, row, 0), row_high = component(self, row, 1);
    uint32_t low = component(self, address, 0), high = component(self, address, 1);
    uint32_t ties = COMPUTE(IEqual, self->boolean, row_high, high);
    uint32_t by_low = COMPUTE(ULessThanEqual, self->boolean, row_low, low);
    uint32_t by_high = COMPUTE(ULessThan, self->boolean, row_high, high);
    return COMPUTE(Select, self->boolean, ties, by_low, by_high);
}

static uint32_t shifted(translator *self, uint32_t address, uint32_t row)
{
    uint32_t shift = COMPUTE(VectorShuffle, self->pair, row, row, 2, 3),
             sum = COMPUTE(IAdd, self->pair, address, shift);
    uint32_t low = component(self, sum, 0), high = component(self, sum, 1), old_low = component(self, address, 0);
    uint32_t wrapped = COMPUTE(ULessThan, self->boolean, low, old_low), one = NUMBER(1), zero = NUMBER(0);
    uint32_t carry = COMPUTE(Select, self->word, wrapped, one, zero), carried = COMPUTE(IAdd, self->word, high, carry);
    return COMPUTE(CompositeConstruct, self->pair, low, carried);
}

/* Takes two addresses, and moves the second as far as the first has moved. That is a binary search for the last row
 * that begins at or before the first. */
static void define_function(translator *self, address_kind kind)
{
    uint32_t type = tt_type(&self->out, SpvOpTypeFunction, TT_WORDS(self->pair, self->pair, self->pair));
    uint32_t accessed = NEW_ID(), moved = NEW_ID(), start = NEW_ID(), header = NEW_ID(), step = NEW_ID(),
             found = NEW_ID(), next_first = NEW_ID(), next_count = NEW_ID(), zero = NUMBER(0), one = NUMBER(1);
    PUT(functions, Function, self->pair, self->functions[kind], SpvFunctionControlMaskNone, type);
    PUT(functions, FunctionParameter, self->pair, accessed);
    PUT(functions, FunctionParameter, self->pair, moved);
    PUT(functions, Label, start);
    uint32_t list = component(self, load_row(self, zero), kind), whole_count = component(self, load_row(self, list), 0);
    uint32_t very_first = COMPUTE(IAdd, self->word, list, one);
    PUT(functions, Branch, header);

    PUT(functions, Label, header);
    uint32_t first = COMPUTE(Phi, self->word, very_first, start, next_first, step);
    uint32_t count = COMPUTE(Phi, self->word, whole_count, start, next_count, step);
    uint32_t goes_on = COMPUTE(UGreaterThan, self->boolean, count, one);
    PUT(functions, LoopMerge, found, step, SpvLoopControlDontUnrollMask);
    PUT(functions, BranchConditional, goes_on, step, found);

    PUT(functions, Label, step);
    uint32_t half = COMPUTE(ShiftRightLogical, self->word, count, one), middle = COMPUTE(IAdd, self->word, first, half);
    uint32_t is_later = begins_at_or_before(self, load_row(self, middle), accessed);
    PUT(functions, Select, self->word, next_first, is_later, middle, first);
    PUT(functions, ISub, self->word, next_count, count, half);
    PUT(functions, Branch, header);

    PUT(functions, Label, found);
    uint32_t result = shifted(self, moved, load_row(self, first));
    PUT(functions, ReturnValue, result);
    tt_put_instruction(&self->out.functions, SpvOpFunctionEnd, &result, 0);
}

static uint32_t call_function(translator *self, address_kind kind, uint32_t accessed, uint32_t moved)
{
    self->functions[kind] = self->functions[kind] ? self->functions[kind] : NEW_ID();
    return COMPUTE(FunctionCall, self->pair, self->functions[kind], accessed, moved);
}

/* Emits a copy of the instruction, and returns its words, which are valid until the next. NULL if memory ran out. */
static uint32_t *emit_copy(translator *self, tt_instruction each)
{
    tt_buffer *functions = &self->out.functions;
    tt_copy_instruction(functions, each);
    return functions->failed ? NULL : (uint32_t *)(void *)(functions->data + functions->size) - each.count;
}

static tt_instruction definition_of(const translator *self, uint32_t pointer)
{
    const uint32_t *words = tt_map_find(&self->pointers, pointer);
    return words ? tt_instruction_at(self->module, words) : (tt_instruction){0};
}

/* The accessed address decides, since a base may lie outside its buffer. But the chain is made anew from the moved
 * base, since a pointer into a matrix has the layout of the struct member that it came from. */
static uint32_t live_pointer(translator *self, uint32_t pointer)
{
    tt_instruction chain[LONGEST_CHAIN], base = definition_of(self, pointer);
    if (!base.count)
        return pointer;
    size_t length = 0;
    while (length < LONGEST_CHAIN && tt_derives_pointer(base.op) && base.count > 3 &&
           definition_of(self, base.words[3]).count) {
        chain[length++] = base;
        base = definition_of(self, base.words[3]);
    }
    uint32_t accessed = COMPUTE(Bitcast, self->pair, pointer), recorded = COMPUTE(Bitcast, self->pair, base.words[2]);
    uint32_t moved = call_function(self, BUFFERS, accessed, recorded), live = COMPUTE(Bitcast, base.words[1], moved);
    for (uint32_t *link; length && (link = emit_copy(self, chain[--length]));) {
        link[3] = live;
        link[2] = live = NEW_ID();
    }
    return live;
}

static uint32_t live_structure(translator *self, uint32_t address)
{
    uint32_t recorded = tt_map_get(&self->pairs, address) ? address : COMPUTE(Bitcast, self->pair, address);
    return call_function(self, STRUCTURES, recorded, recorded);
}

static void translate_instruction(translator *self, tt_instruction each)
{
    tt_memory_operands operands = tt_memory_operands_of(each);
    bool converts = each.op == SpvOpConvertUToAccelerationStructureKHR;
    uint32_t indices[] = {converts ? 3 : operands.read, operands.written}, values[2];
    for (size_t i = 0; i < TT_COUNT(indices); i++) {
        indices[i] = indices[i] < each.count ? indices[i] : 0;
        values[i] = !indices[i] ? each.words[0]
                    : converts  ? live_structure(self, each.words[indices[i]])
                                : live_pointer(self, each.words[indices[i]]);
    }
    uint32_t *copy = emit_copy(self, each);
    for (size_t i = 0; copy && i < TT_COUNT(indices); i++)
        copy[indices[i]] = values[i];
}

/* Only the KHR extension lets a pointer be cast to two words, which spares the shader 64-bit integers. */
static void copy_preamble(translator *self, tt_instruction each, bool *has_extension)
{
    uint32_t name[8];
    memcpy(name, "SPV_KHR_physical_storage_buffer", sizeof name);
    if (!*has_extension && each.op != SpvOpCapability) {
        PUT(preamble, Capability, SpvCapabilityPhysicalStorageBufferAddresses);
        tt_put_instruction(&self->out.preamble, SpvOpExtension, name, TT_COUNT(name));
        *has_extension = true;
    }
    if (each.op == SpvOpMemoryModel)
        PUT(preamble, MemoryModel, SpvAddressingModelPhysicalStorageBuffer64, tt_word(each, 2));
    else
        tt_copy_instruction(&self->out.preamble, each);
}

static bool translate(translator *self)
{
    bool enough = !self->translation.of_buffers || tt_find_address_pointers(self->module, &self->pointers);
    TT_FOR_EACH_INSTRUCTION (each, self->module)
        if (tt_is_core_type(each.op))
            tt_know_type(&self->out, each);
    declare_table(self);
    bool has_extension = false, in_globals = false, in_functions = false;
    TT_FOR_EACH_INSTRUCTION (each, self->module) {
        in_globals |= !tt_precedes_types(each.op);
        in_functions |= each.op == SpvOpFunction;
        if (in_globals && !tt_is_core_type(each.op) && tt_word(each, 1) == self->pair)
            enough = enough && tt_map_set(&self->pairs, tt_word(each, 2), 1);
        if (in_functions)
            translate_instruction(self, each);
        else if (in_globals)
            tt_copy_instruction(&self->out.globals, each);
        else
            copy_preamble(self, each, &has_extension);
    }
    for (address_kind kind = 0; kind < KIND_COUNT; kind++)
        if (self->functions[kind])
            define_function(self, kind);
    return enough;
}

bool tt_translate_shader(tt_spirv module, tt_translation translation, tt_buffer *code, tt_error *error)
{
    if (!tt_spirv_is_whole(module))
        return tt_fail(error, TT_BAD_FILE, "a shader is not valid SPIR-V");
    translator self = {module, translation, .out = {.next_id = tt_spirv_bound(module)}};
    if (tt_require_memory(error, translate(&self)) && self.out.next_id > TT_SPIRV_ID_LIMIT)
        tt_fail(error, TT_UNSUPPORTED,
                "cannot translate the device addresses of a shader that is at a limit of SPIR-V");
    else if (!error->status && self.out.changed)
        tt_require_memory(error, tt_assemble(&self.out, module, code));
    tt_map_free(&self.pointers, NULL);
    tt_map_free(&self.pairs, NULL);
    tt_spirv_writer_free(&self.out);
    return !error->status;
}
