#include "format/model/spirv.h"

#include <stdlib.h>
#include <string.h>

const char *tt_spirv_string(tt_instruction instruction, uint32_t index, uint32_t *after)
{
    size_t room = index < instruction.count ? (size_t)(instruction.count - index) * 4 : 0;
    const char *text = room ? (const char *)&instruction.words[index] : "";
    size_t length = strnlen(text, room);
    if (after)
        *after = length < room ? index + (uint32_t)length / 4 + 1 : instruction.count;
    return length < room ? text : "";
}

bool tt_spirv_is_whole(tt_spirv module)
{
    size_t words = TT_SPIRV_HEADER_WORDS;
    TT_FOR_EACH_INSTRUCTION (each, module)
        words += each.count;
    return words == module.count && tt_spirv_bound(module);
}

typedef struct {
    uint32_t root; /* the descriptor variable that this pointer or image comes from */
    tt_spirv_binding binding;
    bool has_binding, written;
} id_state;

typedef struct {
    id_state *ids;
    uint32_t bound;
} write_search;

static id_state *state(const write_search *search, uint32_t id)
{
    return &search->ids[id < search->bound ? id : 0];
}

static void mark_written(const write_search *search, uint32_t pointer)
{
    state(search, state(search, pointer)->root)->written = true;
}

static void follow_writes(const write_search *search, tt_instruction each)
{
    id_state *target = state(search, tt_word(each, 1));
    switch (each.op) {
    case SpvOpDecorate:
        if (tt_word(each, 2) == SpvDecorationDescriptorSet)
            target->binding.set = tt_word(each, 3);
        if (tt_word(each, 2) == SpvDecorationBinding) {
            target->binding.binding = tt_word(each, 3);
            target->has_binding = true;
            target->root = tt_word(each, 1);
        }
        break;
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain:
    case SpvOpPtrAccessChain:
    case SpvOpCopyObject:
    case SpvOpImageTexelPointer:
    case SpvOpLoad:
        state(search, tt_word(each, 2))->root = state(search, tt_word(each, 3))->root;
        break;
    case SpvOpStore:
    case SpvOpCopyMemory:
    case SpvOpAtomicStore:
    case SpvOpImageWrite:
        mark_written(search, tt_word(each, 1));
        break;
    case SpvOpFunctionCall:
        /* The callee may do anything with what it is given. */
        for (uint32_t i = 4; i < each.count; i++)
            mark_written(search, each.words[i]);
        break;
    default:
        if (tt_is_atomic_update(each.op))
            mark_written(search, tt_word(each, 3));
    }
}

bool tt_spirv_written_bindings(tt_spirv module, void (*found)(void *context, tt_spirv_binding binding), void *context)
{
    write_search search = {.bound = tt_spirv_bound(module)};
    search.ids = calloc(search.bound + 1, sizeof *search.ids);
    if (!search.ids)
        return false;
    TT_FOR_EACH_INSTRUCTION (each, module)
        follow_writes(&search, each);
    for (uint32_t id = 1; id < search.bound; id++)
        if (search.ids[id].has_binding && search.ids[id].written)
            found(context, search.ids[id].binding);
    free(search.ids);
    return true;
}
