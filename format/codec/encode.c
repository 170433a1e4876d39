#include "format/codec/encode.h"

#include "generated/hot.h"

typedef struct {
    tt_encoder *encoder;
    unsigned depth;
    bool outputs_are_garbage;
    const tt_member *last_parameter;
    tt_cursor last_bytes; /* of that. They are added once the record has its length, so that they need not move. */
} walk;

static void put_members(walk *w, const tt_struct *layout, const void *owner, bool with_chain);

static void put_number(walk *w, uint64_t value)
{
    tt_buffer *out = &w->encoder->out;
    uint8_t *at = tt_buffer_reserve(out, TT_LONGEST_VARINT);
    if (at)
        out->size = (size_t)(tt_put_varint(at, value) - out->data);
}

static void put_text(walk *w, const char *text, size_t length)
{
    put_number(w, length);
    tt_buffer_append(&w->encoder->out, text, length);
}

static size_t leave_length(walk *w)
{
    size_t place = w->encoder->out.size;
    put_number(w, 0);
    return place;
}

static void fill_length(tt_buffer *out, size_t place, size_t yet_to_come)
{
    if (out->failed || !tt_buffer_reserve(out, TT_LONGEST_VARINT))
        return;
    size_t length = out->size - place - 1;
    uint8_t digits[TT_LONGEST_VARINT];
    size_t digit_count = (size_t)(tt_put_varint(digits, (uint64_t)length + yet_to_come) - digits);
    if (digit_count > 1)
        memmove(out->data + place + digit_count, out->data + place + 1, length);
    memcpy(out->data + place, digits, digit_count);
    out->size += digit_count - 1;
    out->failed = (uint64_t)length + yet_to_come > TT_RECORD_LIMIT;
}

void tt_fill_length(tt_buffer *out, size_t place)
{
    fill_length(out, place, 0);
}

static void put_chain(walk *w, const tt_struct *parent, const VkBaseInStructure *node)
{
    for (unsigned length = 0; node && !w->encoder->out.failed; node = node->pNext) {
        w->encoder->out.failed = ++length > TT_CHAIN_LIMIT;
        /* The loader's own structs, and those of hidden extensions, are left out. */
        const tt_struct *layout = tt_chained_layout(parent, node->sType);
        if (!layout || (w->encoder->keeps_struct && !w->encoder->keeps_struct(node->sType)))
            continue;
        put_number(w, (uint64_t)layout->stype + 1);
        size_t place = leave_length(w);
        put_members(w, layout, node, false);
        tt_fill_length(&w->encoder->out, place);
    }
    put_number(w, 0);
}

static void put_element(walk *w, const tt_member *member, const void *owner, const void *at)
{
    switch (member->kind) {
    case TT_KIND_SINT:
        put_number(w, tt_zigzag(tt_load_signed(at, member->size)));
        break;
    case TT_KIND_FLOAT:
    case TT_KIND_RAW:
        tt_buffer_append(&w->encoder->out, at, member->size);
        break;
    case TT_KIND_HANDLE:
        put_number(w, tt_encoder_id(w->encoder, member->type, tt_load(at, member->size)));
        break;
    case TT_KIND_OBJECT: {
        tt_handle_type type = tt_handle_type_of(member->length(owner));
        put_number(w, type == TT_HANDLE_TYPE_COUNT ? 0 : tt_encoder_id(w->encoder, type, tt_load(at, member->size)));
        break;
    }
    case TT_KIND_STRUCT:
        put_members(w, &tt_structs[member->type], at, true);
        break;
    case TT_KIND_STRING: {
        const char *text = *(const char *const *)at;
        put_text(w, text, text ? strlen(text) + 1 : 0);
        break;
    }
    default:
        put_number(w, tt_load(at, member->size));
    }
}

static bool may_follow(const walk *w, const tt_member *member, const void *owner)
{
    if (member->output && w->outputs_are_garbage)
        return false;
    return !member->rule || !w->encoder->rule_holds || w->encoder->rule_holds(w->encoder, member->rule, owner);
}

static void put_words(walk *w, const uint32_t *words, size_t count)
{
    tt_buffer *out = &w->encoder->out;
    uint8_t *at = tt_buffer_reserve(out, (uint64_t)count * TT_LONGEST_VARINT / 2);
    for (size_t i = 0; at && i < count; i++)
        at = tt_put_varint(at, words[i]);
    if (at)
        out->size = (size_t)(at - out->data);
}

static void put_member(walk *w, const tt_member *member, const void *owner)
{
    size_t count = 0;
    const char *at = !member->pointer || may_follow(w, member, owner) ? tt_elements(member, owner, &count) : NULL;
    if (member->pointer)
        put_number(w, count);
    if (!at)
        return;
    if (member->kind == TT_KIND_BYTES && member == w->last_parameter) {
        w->last_bytes = tt_cursor_over(at, count * member->size);
    } else if (member->kind == TT_KIND_BYTES) {
        tt_buffer_append(&w->encoder->out, at, count * member->size);
    } else if (member->kind == TT_KIND_TEXT) {
        put_text(w, at, strnlen(at, count - 1));
    } else if (count > 1 && !member->stride_offset && tt_is_all_words(member)) {
        put_words(w, (const uint32_t *)at, count * (member->size / sizeof(uint32_t)));
    } else {
        size_t stride =
            member->stride_offset ? (size_t)tt_load((const char *)owner + member->stride_offset, 4) : member->size;
        for (size_t i = 0; i < count && !w->encoder->out.failed; i++)
            put_element(w, member, owner, at + i * stride);
    }
}

static void put_members(walk *w, const tt_struct *layout, const void *owner, bool with_chain)
{
    if (w->depth == TT_NESTING_LIMIT) {
        w->encoder->out.failed = true;
        return;
    }
    w->depth++;
    if (layout == &tt_structs[TT_VkGraphicsPipelineCreateInfo])
        w->encoder->pipeline = owner;
    else if (layout == &tt_structs[TT_VkCommandBufferBeginInfo])
        w->encoder->begin = owner;
    for (unsigned i = 0; i < layout->member_count; i++) {
        const tt_member *member = &layout->members[i];
        if (member->kind == TT_KIND_NEXT && with_chain)
            put_chain(w, layout, ((const VkBaseInStructure *)owner)->pNext);
        else if (member->kind != TT_KIND_NEXT && member->kind != TT_KIND_STYPE && member->kind != TT_KIND_LOCAL)
            put_member(w, member, owner);
    }
    w->depth--;
}

void tt_encode_by_tables(tt_encoder *encoder, tt_command_id command, const void *arguments)
{
    const tt_command *info = &tt_commands[command];
    walk w = {.encoder = encoder,
              .outputs_are_garbage = tt_result_of(command, arguments) < 0,
              .last_parameter = &info->arguments.members[info->arguments.member_count - 1]};
    put_number(&w, info->number);
    /* A command is stored under its oldest alias, which the most versions of the headers know. */
    if (info->number == TT_NUMBER_NAMED)
        put_text(&w, info->names[0], strlen(info->names[0]));
    size_t place = leave_length(&w);
    put_members(&w, &info->arguments, arguments, true);
    fill_length(&encoder->out, place, tt_remaining(&w.last_bytes));
    if (!encoder->out.failed)
        tt_buffer_append(&encoder->out, w.last_bytes.at, tt_remaining(&w.last_bytes));
    encoder->record_count++;
    encoder->pipeline = NULL;
    encoder->begin = NULL;
}

void tt_encode(tt_encoder *encoder, tt_command_id command, const void *arguments)
{
    switch (command) {
#define ENCODE(name) \
    case TT_##name: \
        tt_encode_##name(encoder, arguments); \
        break;
        TT_FOR_EACH_HOT_COMMAND(ENCODE)
    default:
        tt_encode_by_tables(encoder, command, arguments);
    }
}
