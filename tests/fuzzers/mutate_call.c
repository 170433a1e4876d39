/* Changes a call through the type tables, and then makes its arrays agree with its counts, so that it gets past the
 * decoder. */
#include <math.h>
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "tests/fuzzers/fuzzer.h"

#define LONGEST_NEW_ARRAY 300
#define DEEPEST_NEW_STRUCT 6
#define FEW_IDS 5
#define FIRST_SPARE_ID 100

typedef struct {
    const tt_struct *layout;
    char *data;
} place;

typedef struct {
    dice *dice;
    tt_decoder decoder;
    TT_ARRAY(place) structs;
    tt_map lengths; /* of each array as it was allocated, by address */
    bool failed;
} mutation;

static uint64_t roll_named_value(dice *d, const tt_member *member, uint64_t old)
{
    const tt_enum *names = &tt_enums[member->type];
    if (!names->count || !roll(d, 12))
        return roll_number(d, old);
    uint64_t value = names->values[roll(d, roll(d, 2) ? names->count : TT_MIN(names->count, 8u))].value;
    return member->kind == TT_KIND_FLAGS && roll(d, 2) ? old ^ value : value;
}

/* One that a trace is likely to have, or one of a few that only mutations make, and that others then find. */
static tt_id roll_id(dice *d)
{
    return (tt_id)(roll(d, 3) ? roll(d, FEW_IDS) : FIRST_SPARE_ID + roll(d, 2));
}

static void change_value(mutation *m, const tt_member *member, char *at)
{
    static const float floats[] = {0, 1, -1, 0.5f, 64, -64, 96, 3e9f, -3e9f, 1e38f, INFINITY, NAN};
    static const char *const texts[] = {"main", "", "%n%s", "../a", "\xFF\x1B[", "VK_LAYER_KHRONOS_validation"};
    dice *d = m->dice;
    uint64_t old = member->size <= sizeof old ? tt_load(at, member->size) : 0;
    switch (member->kind) {
    case TT_KIND_UINT:
    case TT_KIND_SINT:
        tt_store(at, member->size, roll_number(d, old));
        break;
    case TT_KIND_BOOL:
        tt_store(at, member->size, !old);
        break;
    case TT_KIND_ENUM:
    case TT_KIND_FLAGS:
        tt_store(at, member->size, roll_named_value(d, member, old));
        break;
    case TT_KIND_HANDLE:
    case TT_KIND_OBJECT:
        tt_store(at, member->size, roll(d, 3) ? roll_id(d) : (tt_id)roll_number(d, old));
        break;
    case TT_KIND_FLOAT:
        memcpy(at, &floats[roll(d, TT_COUNT(floats))], sizeof(float));
        break;
    case TT_KIND_STRING:
        *(const char **)at =
            roll(d, 2) ? texts[roll(d, TT_COUNT(texts))] : tt_extensions[roll(d, TT_EXTENSION_COUNT)].name;
        break;
    case TT_KIND_TEXT:
    case TT_KIND_RAW:
    case TT_KIND_BYTES:
        tt_store(at, TT_MIN(member->size, 4u), roll_number(d, old));
        break;
    default:
        break;
    }
}

static void invent_struct(mutation *m, const tt_struct *layout, char *data);

/* Mostly what a program might pass. */
static void invent_value(mutation *m, const tt_member *member, char *at)
{
    if (member->kind == TT_KIND_STRUCT)
        invent_struct(m, &tt_structs[member->type], at);
    else if (member->kind == TT_KIND_HANDLE)
        tt_store(at, member->size, member->output ? roll_id(m->dice) : roll(m->dice, 3) ? 1 : roll(m->dice, 4));
    else if (member->kind == TT_KIND_UINT)
        tt_store(at, member->size, roll(m->dice, 3));
    else if (member->kind == TT_KIND_STRING || (member->name[0] != 'r' && roll(m->dice, 2)))
        change_value(m, member, at);
}

static void invent_struct(mutation *m, const tt_struct *layout, char *data)
{
    if (layout->stype != TT_NO_STYPE)
        ((VkBaseOutStructure *)data)->sType = layout->stype;
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++)
        for (size_t i = 0; !member->pointer && i < TT_MAX(member->fixed_count, 1u); i++)
            invent_value(m, member, data + member->offset + i * member->size);
    /* An array of no length yet, which the repair fills. */
    static const char empty;
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++)
        if (member->pointer && roll(m->dice, 3))
            *(const char **)(data + member->offset) = &empty;
}

static void *new_memory(mutation *m, size_t count, size_t size)
{
    void *memory = tt_arena_zeroed(&m->decoder.arena, count, size);
    insist(memory != NULL, "the mutator has memory");
    return memory;
}

/* The elements that were there are repeated. */
static void lengthen(mutation *m, const tt_member *member, char *owner, uint64_t wanted)
{
    char **array = (char **)(owner + member->offset);
    size_t had = *array ? (size_t)tt_map_get(&m->lengths, (uintptr_t)*array) : 0;
    *array = had ? *array : NULL;
    if (wanted <= had)
        return;
    if (wanted - had > LONGEST_NEW_ARRAY) {
        m->failed |= !member->optional;
        *array = NULL;
        return;
    }
    char *longer = new_memory(m, (size_t)wanted, member->size);
    for (size_t i = 0; i < wanted; i++) {
        if (had)
            memcpy(longer + i * member->size, *array + i % had * member->size, member->size);
        else
            invent_value(m, member, longer + i * member->size);
    }
    *array = longer;
    tt_map_set(&m->lengths, (uintptr_t)longer, wanted);
}

static uint64_t stated_length(const tt_member *member, const void *owner)
{
    return member->length ? member->length(owner) : 1;
}

static void repair(mutation *m, const tt_struct *layout, char *data, unsigned depth);

static void repair_members(mutation *m, const tt_struct *layout, char *data, unsigned depth)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->pointer && (!member->optional || *(void **)(data + member->offset)))
            lengthen(m, member, data, stated_length(member, data));
        if (member->stride_offset)
            tt_store(data + member->stride_offset, sizeof(uint32_t), member->size);
        size_t count;
        char *elements = tt_elements(member, data, &count);
        for (size_t i = 0; member->kind == TT_KIND_STRUCT && i < count && !m->failed; i++)
            repair(m, &tt_structs[member->type], elements + i * member->size, depth + 1);
    }
}

static void repair(mutation *m, const tt_struct *layout, char *data, unsigned depth)
{
    m->failed |= depth > DEEPEST_NEW_STRUCT;
    repair_members(m, layout, data, depth);
    for (VkBaseOutStructure *node = layout->stype == TT_NO_STYPE ? NULL : ((VkBaseOutStructure *)data)->pNext; node;
         node = node->pNext)
        repair_members(m, tt_chained_layout(layout, node->sType), (char *)node, depth);
}

static bool take_stock(void *context, const tt_struct *layout, void *data)
{
    mutation *m = context;
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        size_t count;
        void *array = tt_elements(member, data, &count);
        if (member->pointer && array)
            tt_map_set(&m->lengths, (uintptr_t)array, count);
    }
    return layout->member_count && TT_APPEND(&m->structs, (place){layout, data});
}

/* Mostly a struct that belongs in the parent's chain. */
static const tt_struct *roll_node(dice *d, const tt_struct *parent)
{
    size_t chosen = tt_typed_structs[roll(d, tt_typed_struct_count)], seen = 0;
    for (size_t i = roll(d, 5) ? 0 : tt_chain_link_count; i < tt_chain_link_count; i++)
        if (&tt_structs[tt_chain_links[i].parent] == parent && !roll(d, ++seen))
            chosen = tt_chain_links[i].node;
    return tt_chained_layout(parent, tt_structs[chosen].stype);
}

static void change_chain(mutation *m, const tt_struct *parent, VkBaseOutStructure *data)
{
    if (data->pNext && roll(m->dice, 2)) {
        data->pNext = data->pNext->pNext;
        return;
    }
    const tt_struct *layout = roll_node(m->dice, parent);
    char *node = new_memory(m, 1, layout->size);
    invent_struct(m, layout, node);
    tt_chain_add(data, node);
}

static void change_member(mutation *m, place at)
{
    const tt_member *member = &at.layout->members[roll(m->dice, at.layout->member_count)];
    char **array = (char **)(at.data + member->offset);
    if (member->kind == TT_KIND_NEXT || member->kind == TT_KIND_STYPE) {
        change_chain(m, at.layout, (VkBaseOutStructure *)at.data);
    } else if (!member->pointer) {
        change_value(m, member, at.data + member->offset + roll(m->dice, member->fixed_count) * member->size);
    } else if (!*array) {
        lengthen(m, member, at.data, stated_length(member, at.data));
    } else if (member->optional && (member->kind == TT_KIND_STRUCT || !roll(m->dice, 3))) {
        *array = NULL;
    } else {
        size_t length = (size_t)tt_map_get(&m->lengths, (uintptr_t)*array);
        change_value(m, member, *array + roll(m->dice, length) * member->size);
    }
}

static void finish(mutation *m, tt_command_id command, char *arguments, tt_encoder *out)
{
    if (arguments)
        repair(m, &tt_commands[command].arguments, arguments, 0);
    if (arguments && !m->failed)
        tt_encode(out, command, arguments);
    tt_arena_free(&m->decoder.arena);
    tt_map_free(&m->lengths, NULL);
    free(m->structs.items);
}

void mutate_call(dice *d, const tt_record *record, tt_encoder *out)
{
    mutation m = {.dice = d};
    /* Some arrays of a decoded call lie in its record, which is the engine's. */
    tt_buffer copy = {0};
    tt_buffer_append(&copy, record->bytes, record->size);
    char *arguments = tt_decode_saved(&m.decoder, &copy, &(tt_error){0});
    if (arguments)
        tt_visit_call(&(tt_visitor){.on_struct = take_stock, .context = &m}, record->command, arguments);
    for (size_t i = roll(d, 3) ? 1 : 3; m.structs.count && i; i--)
        change_member(&m, m.structs.items[roll(d, m.structs.count)]);
    finish(&m, record->command, arguments, out);
    tt_buffer_free(&copy);
}

void invent_call(dice *d, bool in_body, tt_encoder *out)
{
    mutation m = {.dice = d};
    tt_command_id command;
    /* Those that have a number are the common ones. */
    do
        command = roll(d, 2) ? (tt_command_id)roll(d, TT_COMMAND_COUNT)
                             : tt_numbered_names[roll(d, tt_numbered_name_count)].command;
    while (command == TT_UNKNOWN_COMMAND || (tt_command_is(command, TT_COMMAND_IN_BODY) != in_body && roll(d, 50)));
    char *arguments = new_memory(&m, 1, tt_commands[command].arguments.size);
    invent_struct(&m, &tt_commands[command].arguments, arguments);
    finish(&m, command, arguments, out);
}
