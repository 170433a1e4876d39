#include "format/codec/decode.h"

#include <inttypes.h>

#include "generated/hot.h"

/* Over four times as many as any struct in the registry has. */
#define MOST_POINTERS 64

typedef struct {
    tt_decoder *decoder;
    unsigned depth;
    bool outputs_are_absent;
    bool skips_unknown_structs;
    bool borrows_bytes; /* Turntable's own records carry the bulk of a trace, and no driver reads them */
} walk;

static void take_members(walk *w, tt_cursor *in, const tt_struct *layout, void *owner, bool with_chain);

static void fail(const walk *w, tt_cursor *in, tt_decode_fault fault)
{
    w->decoder->fault = fault;
    in->failed = true;
}

static void *zeroed(walk *w, tt_cursor *in, size_t count, size_t size)
{
    void *memory = tt_arena_zeroed(&w->decoder->arena, count, size);
    if (!memory)
        fail(w, in, TT_FAULT_MEMORY);
    return memory;
}

static void take_chain(walk *w, tt_cursor *in, const tt_struct *parent, VkBaseOutStructure *last)
{
    uint64_t tag;
    for (unsigned length = 1; !in->failed && (tag = tt_take_sized(in, 4)) != 0; length++) {
        tt_cursor part = tt_take_part(in, tt_take_varint(in));
        const tt_struct *layout = tt_chained_layout(parent, (VkStructureType)(tag - 1));
        VkBaseOutStructure *node = layout ? zeroed(w, in, 1, layout->size) : NULL;
        if (node) {
            take_members(w, &part, layout, node, false);
            in->failed |= part.failed || tt_remaining(&part);
            last = last->pNext = node;
        } else if (!layout && !w->skips_unknown_structs) {
            w->decoder->fault = TT_FAULT_UNKNOWN_STRUCT;
            w->decoder->fault_subject = tag - 1;
        }
        if (length > TT_CHAIN_LIMIT)
            fail(w, in, TT_FAULT_LONG_CHAIN);
    }
}

static const char *take_string(tt_cursor *in, bool optional)
{
    tt_cursor text = tt_take_part(in, tt_take_varint(in));
    if (!tt_remaining(&text))
        return optional ? NULL : "";
    in->failed |= text.end[-1] != '\0';
    return (const char *)text.at;
}

static uint64_t take_number(const walk *w, tt_cursor *in, const tt_member *member, const void *owner)
{
    const tt_map *handles = w->decoder->handles;
    bool is_id = member->kind == TT_KIND_HANDLE || member->kind == TT_KIND_OBJECT;
    uint64_t value = tt_take_sized(in, is_id ? sizeof(tt_id) : member->size);
    if (member->kind == TT_KIND_SINT)
        return (uint64_t)tt_unzigzag(value);
    if (!is_id || !handles || member->output)
        return value;
    if (member->kind == TT_KIND_HANDLE)
        return tt_decoder_handle(w->decoder, member->type, value, member->required);
    /* Such handles only name objects for debugging. Not every object exists at replay, so a missing one is no error. */
    return tt_map_get(handles, tt_object_key(tt_handle_type_of(member->length(owner)), (tt_id)value));
}

static void take_element(walk *w, tt_cursor *in, const tt_member *member, const void *owner, void *at)
{
    switch (member->kind) {
    case TT_KIND_FLOAT:
    case TT_KIND_RAW:
        tt_take_copy(in, at, member->size);
        break;
    case TT_KIND_STRUCT:
        take_members(w, in, &tt_structs[member->type], at, true);
        break;
    case TT_KIND_STRING:
        *(const char **)at = take_string(in, member->optional && !member->pointer);
        break;
    default:
        tt_store(at, member->size, take_number(w, in, member, owner));
    }
}

static const void *take_bytes(walk *w, tt_cursor *in, const tt_member *member, size_t count)
{
    tt_cursor bytes = tt_take_part(in, (uint64_t)count * member->size);
    if (tt_remaining(&bytes) > tt_remaining(&w->decoder->largest_bytes))
        w->decoder->largest_bytes = bytes;
    return w->borrows_bytes && w->depth == 1 ? bytes.at : tt_decoder_bytes(w->decoder, &bytes, tt_remaining(&bytes));
}

static const void *take_words(walk *w, tt_cursor *in, size_t count)
{
    uint32_t *words = tt_decoder_array(w->decoder, count, sizeof *words);
    tt_cursor rest = *in;
    rest.failed |= !words;
    for (size_t i = 0; words && i < count; i++)
        words[i] = (uint32_t)tt_take_sized(&rest, sizeof *words);
    *in = rest;
    return words;
}

/* Returns how many elements there were. */
static size_t take_array(walk *w, tt_cursor *in, const tt_member *member, char *owner)
{
    size_t count = tt_take_count(in);
    const void *array = NULL;
    if (count && member->kind == TT_KIND_BYTES) {
        array = take_bytes(w, in, member, count);
    } else if (count > 1 && tt_is_all_words(member)) {
        array = take_words(w, in, count * (member->size / sizeof(uint32_t)));
    } else if (count) {
        char *elements = zeroed(w, in, count, member->size);
        for (size_t i = 0; elements && i < count && !in->failed; i++)
            take_element(w, in, member, owner, elements + i * member->size);
        array = elements;
    }
    memcpy(owner + member->offset, &array, sizeof array);
    return count;
}

static void take_inline(walk *w, tt_cursor *in, const tt_member *member, char *owner)
{
    char *at = owner + member->offset;
    if (member->kind == TT_KIND_TEXT) {
        size_t length = tt_take_count(in);
        in->failed |= length >= member->fixed_count;
        tt_take_copy(in, at, in->failed ? 0 : length);
        return;
    }
    for (size_t i = 0; i < TT_MAX(member->fixed_count, 1u); i++)
        take_element(w, in, member, owner, at + i * member->size);
}

/* A count member may come after its array, so the counts are checked once the whole struct is decoded. */
static void check_counts(const walk *w, tt_cursor *in, const tt_struct *layout, char *owner, const size_t *counts)
{
    for (unsigned i = 0; i < layout->member_count && !in->failed && !w->decoder->fault; i++) {
        const tt_member *member = &layout->members[i];
        if (!member->pointer)
            continue;
        in->failed = !tt_count_agrees(*counts++, member->length ? member->length(owner) : 1,
                                      member->optional || (member->output && w->outputs_are_absent));
        if (member->stride_offset)
            tt_store(owner + member->stride_offset, 4, member->size);
    }
}

static void take_members(walk *w, tt_cursor *in, const tt_struct *layout, void *owner, bool with_chain)
{
    size_t counts[MOST_POINTERS];
    size_t pointer_count = 0;
    if (++w->depth > TT_NESTING_LIMIT)
        fail(w, in, TT_FAULT_DEEP_NESTING);
    for (unsigned i = 0; i < layout->member_count && !in->failed; i++) {
        const tt_member *member = &layout->members[i];
        if (member->pointer)
            counts[pointer_count++] = take_array(w, in, member, owner);
        else if (member->kind == TT_KIND_STYPE)
            ((VkBaseOutStructure *)owner)->sType = layout->stype;
        else if (member->kind == TT_KIND_NEXT && with_chain)
            take_chain(w, in, layout, owner);
        else if (member->kind != TT_KIND_NEXT && member->kind != TT_KIND_LOCAL)
            take_inline(w, in, member, owner);
    }
    if (pointer_count)
        check_counts(w, in, layout, owner, counts);
    w->depth--;
}

static void *explain(const tt_decoder *decoder, const tt_record *record, tt_error *error)
{
    tt_name name = tt_record_name(record);
    uint64_t subject = decoder->fault_subject;
    if (decoder->arena.malloc_failed)
        tt_out_of_memory(error);
    else if (record->command == TT_UNKNOWN_COMMAND)
        tt_fail(error, TT_BAD_FILE, "%s is newer than this build's Vulkan headers", name.text);
    else if (decoder->fault == TT_FAULT_UNKNOWN_STRUCT)
        tt_fail(error, TT_BAD_FILE, "%s has a struct of type %" PRIu64 ", newer than this build's Vulkan headers",
                name.text, subject);
    else if (decoder->fault == TT_FAULT_DEAD_HANDLE)
        tt_fail(error, TT_BAD_FILE, "%s uses %s %u, which does not exist", name.text,
                tt_handle_types[subject >> 32].name, (tt_id)subject);
    else if (decoder->fault == TT_FAULT_MEMORY)
        tt_fail(error, TT_BAD_FILE, "%s is past the limit of %zu MiB for one call", name.text, TT_ARENA_LIMIT >> 20);
    else if (decoder->fault == TT_FAULT_LONG_CHAIN)
        tt_fail(error, TT_BAD_FILE, "%s is past the limit of %d structs in a chain", name.text, TT_CHAIN_LIMIT);
    else if (decoder->fault == TT_FAULT_DEEP_NESTING)
        tt_fail(error, TT_BAD_FILE, "%s is past the limit of %d structs within each other", name.text,
                TT_NESTING_LIMIT);
    else
        tt_fail(error, TT_BAD_FILE, "a record of %s is damaged", name.text);
    return NULL;
}

void *tt_decode_by_tables(tt_decoder *decoder, const tt_record *record, tt_error *error)
{
    if (record->command == TT_UNKNOWN_COMMAND)
        return explain(decoder, record, error);
    const tt_command *command = &tt_commands[record->command];
    /* A feature that these headers lack matters only once a call uses it. */
    bool only_describes =
        command->flags & (TT_COMMAND_QUERIES | TT_COMMAND_OWN) || !(command->flags & TT_COMMAND_ON_DEVICE);
    walk w = {decoder, 0, tt_record_failed(record), decoder->skips_unknown_structs || only_describes,
              command->flags & TT_COMMAND_OWN};
    tt_cursor in = record->arguments;
    decoder->fault = tt_remaining(&in) > TT_RECORD_LIMIT ? TT_FAULT_MEMORY : TT_FAULT_NONE;
    decoder->largest_bytes = (tt_cursor){0};
    void *arguments = zeroed(&w, &in, 1, command->arguments.size);
    if (arguments)
        take_members(&w, &in, &command->arguments, arguments, true);
    return tt_decoder_done(decoder, &in) ? arguments : explain(decoder, record, error);
}

void *tt_decode_saved(tt_decoder *decoder, const tt_buffer *saved, tt_error *error)
{
    tt_cursor in = tt_cursor_over(saved->data, saved->size);
    tt_record record;
    return tt_take_record(&in, &record) || tt_out_of_memory(error) ? tt_decode(decoder, &record, error) : NULL;
}

void *tt_decode(tt_decoder *decoder, const tt_record *record, tt_error *error)
{
    decoder->fault = TT_FAULT_NONE;
    switch (record->command) {
#define DECODE(name) \
    case TT_##name: { \
        tt_##name *arguments = tt_decoder_array(decoder, 1, sizeof *arguments); \
        if (!arguments || !tt_decode_##name(decoder, record->arguments, arguments)) \
            return explain(decoder, record, error); \
        arguments->commandBuffer = VK_NULL_HANDLE; \
        return arguments; \
    }
        TT_FOR_EACH_HOT_COMMAND(DECODE)
    default:
        return tt_decode_by_tables(decoder, record, error);
    }
}
