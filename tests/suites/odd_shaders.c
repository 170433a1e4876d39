/* Modules that no compiler would make, through the patcher. */
#include "format/util/clock.h"
#include "replay/addresses/translate_shader.h"
#include "rotate/spirv/patch.h"
#include "tests/suites/harness.h"

enum { FUNCTION = 1, FLOAT, VECTOR, POINTER, FIRST_INPUT };

static tt_buffer module, patched;

static void put_words(SpvOp op, const uint32_t *operands, size_t count)
{
    tt_buffer_append(&module, &(uint32_t){(uint32_t)(count + 1) << SpvWordCountShift | op}, sizeof(uint32_t));
    tt_buffer_append(&module, operands, count * sizeof *operands);
}

#define PUT(op, ...) \
    put_words(SpvOp##op, (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))

/* A fragment shader with that many inputs, which are each a FragCoord and are each loaded. */
static void start_module(uint32_t count, uint32_t bound)
{
    static uint32_t entry[UINT16_MAX] = {SpvExecutionModelFragment, FUNCTION, 'm'};
    tt_buffer_append(&module, (uint32_t[]){SpvMagicNumber, SpvVersion, 0, bound, 0}, 5 * sizeof(uint32_t));
    for (uint32_t i = 0; i < count; i++)
        entry[3 + i] = FIRST_INPUT + i;
    put_words(SpvOpEntryPoint, entry, 3 + count);
    for (uint32_t i = 0; i < count; i++)
        PUT(Decorate, FIRST_INPUT + i, SpvDecorationBuiltIn, SpvBuiltInFragCoord);
    PUT(TypeFloat, FLOAT, 32);
    PUT(TypeVector, VECTOR, FLOAT, 4);
    PUT(TypePointer, POINTER, SpvStorageClassInput, VECTOR);
    for (uint32_t i = 0; i < count; i++)
        PUT(Variable, POINTER, FIRST_INPUT + i, SpvStorageClassInput);
    PUT(Function, 0, FUNCTION, 0, 0);
    for (uint32_t i = 0; i < count; i++)
        PUT(Load, VECTOR, FIRST_INPUT + count + i, FIRST_INPUT + i);
}

static bool patch(tt_error *error)
{
    return tt_patch_shader((tt_spirv){(const uint32_t *)module.data, module.size / sizeof(uint32_t)},
                           VK_SHADER_STAGE_FRAGMENT_BIT, "m", &(tt_shader_turn){.turn = {1, false}, .upright = {8, 8}},
                           &patched, error);
}

TEST(many_inputs_take_no_long_time)
{
    start_module(65000, 200000);
    uint64_t start = tt_clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    ck_assert(patch(&(tt_error){0}));
    ck_assert_double_lt(tt_ms(tt_clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start), TEST_SECONDS * 10);
    ck_assert_uint_gt(patched.size, module.size);
}

TEST(one_with_no_ids_left_is_not_turned)
{
    tt_error error = {0};
    start_module(1, TT_SPIRV_ID_LIMIT);
    ck_assert(!patch(&error));
    ck_assert_int_eq(error.status, TT_UNSUPPORTED);
    ASSERT_HAS(error.message, "at a limit of SPIR-V");
}

TEST(an_absent_operand_is_no_pointer_to_a_built_in)
{
    const uint32_t bare_load = 1u << SpvWordCountShift | SpvOpLoad;
    start_module(1, 100);
    PUT(CopyObject, POINTER, 0, FIRST_INPUT);
    tt_buffer_append(&module, &bare_load, sizeof bare_load);
    ck_assert(patch(&(tt_error){0}));
    ck_assert_mem_eq(patched.data + patched.size - sizeof bare_load, &bare_load, sizeof bare_load);
}

TEST(a_copy_of_nothing_is_no_link_in_a_chain_of_addresses)
{
    enum { ADDRESS = 50, COPY, VALUE };
    start_module(0, 100);
    module.size -= 5 * sizeof(uint32_t); /* the function comes after one more type */
    PUT(TypePointer, ADDRESS, SpvStorageClassPhysicalStorageBuffer, VECTOR);
    PUT(Function, 0, FUNCTION, 0, 0);
    PUT(Undef, ADDRESS, 0);
    PUT(CopyObject, ADDRESS, COPY);
    PUT(Load, VECTOR, VALUE, COPY);
    ck_assert(tt_translate_shader((tt_spirv){(const uint32_t *)module.data, module.size / sizeof(uint32_t)},
                                  (tt_translation){4096, true}, &patched, &(tt_error){0}));
    ck_assert_uint_gt(patched.size, module.size);
}
