/* Seeded calls, made from the type tables, through the encoder and the decoder. */
#include "format/codec/chain.h"
#include "generated/hot.h"
#include "generated/quick.h"
#include "tests/suites/harness.h"
#include "tools/json/json.h"

typedef struct {
    uint64_t random;
    tt_arena arena;
    unsigned depth;
} maker;

static void make_members(maker *m, const tt_struct *layout, char *data, bool small);

static uint64_t random_bits(maker *m, size_t size)
{
    return next_random(&m->random) >> (64 - 8 * size) >> next_random(&m->random) % (8 * size);
}

static void make_chain(maker *m, VkBaseOutStructure *last)
{
    while (m->depth < 3 && next_random(&m->random) % 3 == 0) {
        const tt_struct *layout = &tt_structs[tt_typed_structs[next_random(&m->random) % tt_typed_struct_count]];
        /* Their parent decides what these two are. */
        if (strstr(layout->name, "RenderPassTransform"))
            continue;
        VkBaseOutStructure *node = tt_arena_zeroed(&m->arena, 1, layout->size);
        make_members(m, layout, (char *)node, false);
        last = last->pNext = node;
    }
}

static void make_element(maker *m, const tt_member *member, char *at, bool small)
{
    static const char *const texts[] = {"", "main", "caf\xC3\xA9"};
    if (member->kind == TT_KIND_STRUCT) {
        make_members(m, &tt_structs[member->type], at, small);
        if (tt_structs[member->type].stype != TT_NO_STYPE)
            make_chain(m, (VkBaseOutStructure *)at);
    } else if (member->kind == TT_KIND_STRING) {
        *(const char **)at = texts[next_random(&m->random) % TT_COUNT(texts)];
    } else if (member->kind == TT_KIND_RAW) {
        for (size_t i = 0; i < member->size; i++)
            at[i] = (char)next_random(&m->random);
    } else if (member->kind == TT_KIND_TEXT) {
        *at = (char)(next_random(&m->random) % 16 ? 'a' + next_random(&m->random) % 26 : 0);
    } else if (member->kind < TT_KIND_OBJECT || member->kind == TT_KIND_BYTES) {
        tt_store(at, member->size,
                 small ? next_random(&m->random) % 5
                       : random_bits(m, member->kind == TT_KIND_HANDLE ? 4 : member->size));
    }
}

static bool sets_a_length(const tt_struct *layout, const tt_member *member)
{
    char *probe = calloc(1, layout->size);
    bool sets = false;
    memset(probe + member->offset, 1, member->size);
    for (const tt_member *each = layout->members; each < layout->members + layout->member_count; each++)
        sets |= each->pointer && each->length && each->length(probe) > 1000;
    free(probe);
    return sets;
}

static void make_members(maker *m, const tt_struct *layout, char *data, bool small)
{
    const tt_member *end = layout->members + layout->member_count;
    bool has_arrays = false;
    m->depth++;
    if (layout->stype != TT_NO_STYPE)
        ((VkBaseOutStructure *)data)->sType = layout->stype;
    for (const tt_member *member = layout->members; member < end; member++) {
        has_arrays |= member->pointer && member->length && member->output;
        size_t count = member->pointer || member->kind == TT_KIND_LOCAL ? 0
                       : member->kind == TT_KIND_TEXT                   ? member->fixed_count - 1u
                                                                        : TT_MAX(member->fixed_count, 1u);
        for (size_t i = 0; i < count; i++)
            make_element(m, member, data + member->offset + i * member->size,
                         small || (member->kind <= TT_KIND_FLAGS && sets_a_length(layout, member)));
    }
    for (const tt_member *member = layout->members; member < end; member++) {
        size_t count = !member->pointer || (member->optional && next_random(&m->random) % 4 == 0) ? 0
                       : member->length ? (size_t)member->length(data)
                                        : 1;
        char *elements = count ? tt_arena_zeroed(&m->arena, count, member->size) : NULL;
        for (size_t i = 0; i < count; i++)
            make_element(m, member, elements + i * member->size,
                         small || (!member->length && (has_arrays || strstr(member->name, "Build"))));
        if (member->pointer)
            memcpy(data + member->offset, &elements, sizeof elements);
        if (member->stride_offset)
            tt_store(data + member->stride_offset, 4, member->size);
    }
    m->depth--;
}

static void *make_call(maker *m, tt_command_id command)
{
    const tt_struct *layout = &tt_commands[command].arguments;
    tt_arena_reset(&m->arena);
    char *arguments = tt_arena_zeroed(&m->arena, 1, layout->size);
    make_members(m, layout, arguments, false);
    if (tt_result_of(command, arguments) < 0)
        tt_store(arguments + layout->members->offset, 4, VK_SUCCESS);
    return arguments;
}

static tt_record only_record(const tt_encoder *encoder)
{
    tt_cursor in = tt_cursor_over(encoder->out.data, encoder->out.size);
    tt_record record;
    ck_assert(!encoder->out.failed && tt_take_record(&in, &record) && !tt_remaining(&in));
    return record;
}

static void assert_same_call(tt_command_id command, const void *a, const void *b)
{
    json_t *first = tt_struct_to_json(&tt_commands[command].arguments, a, SIZE_MAX),
           *second = tt_struct_to_json(&tt_commands[command].arguments, b, SIZE_MAX);
    ck_assert_msg(json_equal(first, second), "%s came back as another call", tt_name_of(command));
    json_decref(first);
    json_decref(second);
}

static struct {
    maker m;
    tt_encoder encoder, other;
    tt_decoder decoder;
    tt_error error;
} t = {.m = {.random = 1}};

static tt_record encoded(tt_command_id command, const void *arguments)
{
    tt_encoder_clear(&t.encoder);
    tt_arena_reset(&t.decoder.arena);
    tt_encode_by_tables(&t.encoder, command, arguments);
    return only_record(&t.encoder);
}

TEST(every_command_comes_back_the_same)
{
    for (int round = 0; round < 30; round++) {
        for (tt_command_id command = 0; command < TT_COMMAND_COUNT; command++) {
            const void *call = make_call(&t.m, command);
            tt_record record = encoded(command, call);
            ck_assert_int_eq(record.command, command);
            const void *back = tt_decode_by_tables(&t.decoder, &record, &t.error);
            ck_assert_msg(back, "%s", t.error.message);
            assert_same_call(command, call, back);
        }
    }
}

TEST(every_struct_comes_back_the_same_in_a_chain)
{
    for (size_t i = 0; i < tt_typed_struct_count; i++) {
        const tt_struct *layout = &tt_structs[tt_typed_structs[i]];
        void *node = tt_arena_zeroed(&t.m.arena, 1, layout->size);
        make_members(&t.m, layout, node, false);
        VkCommandBufferInheritanceInfo inheritance = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO, .pNext = NULL};
        VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, 0, &inheritance};
        tt_chain_add(strstr(layout->name, "Inheritance") ? (void *)&inheritance : &begin, node);
        tt_vkBeginCommandBuffer call = {.pBeginInfo = &begin};
        tt_record record = encoded(TT_vkBeginCommandBuffer, &call);
        const void *back = tt_decode(&t.decoder, &record, &t.error);
        ck_assert_msg(back, "%s: %s", layout->name, t.error.message);
        assert_same_call(TT_vkBeginCommandBuffer, &call, back);
    }
}

TEST(straight_line_code_agrees_with_the_walker)
{
#define LIST(name) TT_##name,
    const tt_command_id hot[] = { TT_FOR_EACH_HOT_COMMAND(LIST) };
    ck_assert_uint_gt(TT_COUNT(hot), 50);
    for (size_t i = 0; i < 200 * TT_COUNT(hot); i++) {
        tt_command_id command = hot[i % TT_COUNT(hot)];
        const void *call = make_call(&t.m, command);
        tt_record record = encoded(command, call);
        tt_encoder_clear(&t.other);
        tt_encode(&t.other, command, call);
        ck_assert_uint_eq(t.other.out.size, record.size);
        ck_assert_mem_eq(t.other.out.data, record.bytes, record.size);
        assert_same_call(command, call, tt_decode(&t.decoder, &record, &t.error));
    }
}

/* From a block with no more than the slack after it, so that a sanitizer sees any further read. NULL if refused. */
static const void *decode_quickly(const tt_record *record)
{
    size_t size = tt_remaining(&record->arguments);
    uint8_t *bytes = tt_arena_take(&t.decoder.arena, size + TT_QUICK_SLACK);
    memset(bytes, 0xFF, size + TT_QUICK_SLACK);
    tt_copy_bytes(bytes, record->arguments.at, size);
    switch (record->command) {
#define DECODE(name) \
    case TT_##name: { \
        tt_##name *call = tt_arena_zeroed(&t.decoder.arena, 1, sizeof *call); \
        tt_room_##name *room = tt_arena_zeroed(&t.decoder.arena, 1, sizeof *room); \
        return tt_quick_##name(NULL, bytes, bytes + size, call, room) ? call : NULL; \
    }
        TT_FOR_EACH_HOT_COMMAND(DECODE)
    default:
        return NULL;
    }
}

TEST(the_inner_loop_agrees_with_the_walker)
{
    const tt_command_id hot[] = { TT_FOR_EACH_HOT_COMMAND(LIST) };
    size_t taken = 0, total = 200 * TT_COUNT(hot), damaged_and_taken = 0;
    for (size_t i = 0; i < total; i++) {
        tt_command_id command = hot[i % TT_COUNT(hot)];
        const void *call = make_call(&t.m, command);
        tt_record record = encoded(command, call);
        const void *quick = decode_quickly(&record);
        if (!quick || !tt_remaining(&record.arguments))
            continue;
        assert_same_call(command, call, quick);
        taken++;
        ((uint8_t *)record.arguments.at)[next_random(&t.m.random) % tt_remaining(&record.arguments)] ^=
            (uint8_t)(1u << next_random(&t.m.random) % 8);
        if (!(quick = decode_quickly(&record)))
            continue;
        const void *slow = tt_decode_by_tables(&t.decoder, &record, &(tt_error){0});
        ck_assert_msg(slow, "a damaged %s passes", tt_name_of(command));
        assert_same_call(command, slow, quick);
        damaged_and_taken++;
    }
    ck_assert_uint_gt(taken, total * 9 / 10);
    ck_assert(damaged_and_taken > taken / 10 && damaged_and_taken < taken);
}

TEST(damaged_records_are_refused_or_stay_sound)
{
    size_t refused = 0, total = (size_t)40 * TT_COMMAND_COUNT;
    for (size_t i = 0; i < total; i++) {
        tt_command_id command = (tt_command_id)(i % TT_COMMAND_COUNT);
        tt_record record = encoded(command, make_call(&t.m, command)), shorter = record;
        size_t size = tt_remaining(&record.arguments);
        if (!size)
            continue;
        shorter.arguments.end--;
        ck_assert_msg(!tt_decode(&t.decoder, &shorter, &(tt_error){0}), "%s passes with a byte missing",
                      tt_name_of(command));
        ((uint8_t *)record.arguments.at)[next_random(&t.m.random) % size] ^=
            (uint8_t)(1u << next_random(&t.m.random) % 8);
        const void *fast = tt_decode(&t.decoder, &record, &(tt_error){0}),
                   *slow = tt_decode_by_tables(&t.decoder, &record, &(tt_error){0});
        ck_assert_int_eq(fast != NULL, slow != NULL);
        if (fast)
            assert_same_call(command, fast, slow); /* which follows every pointer */
        refused += !fast;
    }
    ck_assert_uint_gt(refused, total / 10);
}

/* These bytes are the file format, on any machine and under any headers. */
TEST(known_calls_have_known_bytes)
{
    tt_record draw =
        encoded(TT_vkCmdDrawIndexed, &(tt_vkCmdDrawIndexed){.indexCount = 300, .instanceCount = 1, .vertexOffset = -2});
    ck_assert_uint_eq(draw.size, 8);
    ck_assert_mem_eq(draw.bytes, "\x10\x06\xAC\x02\x01\x00\x03\x00", 8);
    VkSemaphoreSignalInfo info = {.semaphore = TT_HANDLE(VkSemaphore, 7), .value = UINT64_MAX};
    tt_record signal =
        encoded(TT_vkSignalSemaphore, &(tt_vkSignalSemaphore){TT_HANDLE(VkDevice, 1), &info, VK_SUCCESS});
    const char expected[] =
        "\x00\x14vkSignalSemaphoreKHR\x0F\x00\x01\x01\x00\x07\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x01";
    ck_assert_uint_eq(signal.size, sizeof expected - 1);
    ck_assert_mem_eq(signal.bytes, expected, signal.size);
}

TEST(newer_commands_and_structs_are_named_or_skipped)
{
    const char bytes[] = "\x00\x0CvkCmdFutureX\x02\x01\x02"
                         "\x06\x0B\x00\x01\xE8\xCC\xB9\x07\x01\x55\x00\x04\x00"; /* vkBeginCommandBuffer */
    tt_cursor in = tt_cursor_over(bytes, sizeof bytes - 1);
    tt_record record;
    ck_assert(tt_take_record(&in, &record) && !tt_decode(&t.decoder, &record, &t.error));
    ASSERT_HAS(t.error.message, "vkCmdFutureX is newer");
    t.error.status = TT_OK;
    ck_assert(tt_take_record(&in, &record) && !tt_decode(&t.decoder, &record, &t.error));
    ASSERT_HAS(t.error.message, "a struct of type 15623783");
    t.decoder.skips_unknown_structs = true;
    const tt_vkBeginCommandBuffer *begin = tt_decode(&t.decoder, &record, &t.error);
    ck_assert(begin && !begin->pBeginInfo->pNext);
    ck_assert_uint_eq(begin->pBeginInfo->flags, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
}

TEST(strided_draws_are_packed)
{
    const uint32_t words[] = {1, 2, 99, 3, 4, 99};
    tt_record record =
        encoded(TT_vkCmdDrawMultiEXT,
                &(tt_vkCmdDrawMultiEXT){.drawCount = 2, .pVertexInfo = (const void *)words, .stride = 12});
    const tt_vkCmdDrawMultiEXT *back = tt_decode(&t.decoder, &record, &t.error);
    ck_assert_uint_eq(back->stride, 8);
    ck_assert_mem_eq(back->pVertexInfo, ((uint32_t[]){1, 2, 3, 4}), 16);
}

TEST(a_handle_of_the_wrong_type_is_not_found)
{
    tt_map handles = {0};
    ck_assert(tt_map_set(&handles, tt_object_key(TT_VkImage, 5), 0x1000));
    t.decoder.handles = &handles;
    tt_record record = encoded(TT_vkCmdBindIndexBuffer, &(tt_vkCmdBindIndexBuffer){.buffer = TT_HANDLE(VkBuffer, 5)});
    ck_assert(!tt_decode(&t.decoder, &record, &t.error));
    ASSERT_HAS(t.error.message, "VkBuffer 5, which does not exist");
    tt_map_free(&handles, NULL);
}

TEST(an_endless_chain_is_refused)
{
    VkSemaphoreTypeCreateInfo loop = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, .pNext = &loop};
    TT_ENCODE(&t.encoder, vkCreateSemaphore, .pCreateInfo = &(VkSemaphoreCreateInfo){.pNext = &loop});
    ck_assert(t.encoder.out.failed);
}
