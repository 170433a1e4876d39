/* Fragment inputs and mesh outputs may be accessed anywhere in a shader. So each load of such a built-in is converted
 * to the upright value, and each store from it. */
#include <string.h>

#include "rotate/spirv/editor.h"

#define LONGEST_CHAIN 8 /* a pointer, and the three indices that can lead to a component, with room to spare */

static bool refuse(tt_editor *editor, const char *what)
{
    return !tt_fail(editor->error, TT_UNSUPPORTED, "cannot turn a shader that %s; use --strategy compose", what);
}

static void follow_chain(tt_editor *editor, tt_instruction each)
{
    tt_route route = *tt_route_of(editor, tt_word(each, 3));
    for (uint32_t i = 4; route.leads && i < each.count; i++) {
        uint32_t member;
        if (route.through_array) {
            route.through_array = false;
        } else if (route.through_block) {
            route.through_block = false;
            route.leads = tt_constant_value(editor, each.words[i], &member) && member == route.member;
        } else {
            route.leads = !route.at_component;
            route.at_component = true;
        }
    }
    if (route.leads && tt_word(each, 2) < editor->bound)
        editor->routes[tt_word(each, 2)] = route;
}

/* The access chain that picked a component, behind any copies of its result. */
static tt_instruction chain_of(const tt_editor *editor, uint32_t pointer)
{
    tt_instruction chain = tt_definition(editor, pointer);
    for (unsigned steps = 0; chain.count == 4 && steps < LONGEST_CHAIN; steps++)
        chain = tt_definition(editor, chain.words[3]);
    return chain.count > 4 && chain.count - 3 <= LONGEST_CHAIN ? chain : (tt_instruction){0};
}

/* The same chain, with another last index, or with none if that is 0. */
static uint32_t rechain(tt_editor *editor, const tt_route *route, tt_instruction chain, uint32_t last)
{
    uint32_t operands[LONGEST_CHAIN], count = chain.count - 3;
    memcpy(operands, chain.words + 3, count * sizeof *operands);
    operands[count - 1] = last;
    uint32_t storage = tt_word(tt_definition(editor, route->variable), 3);
    uint32_t type =
        last ? chain.words[1] : tt_type(&editor->out, SpvOpTypePointer, TT_WORDS(storage, route->value_type));
    return count == 2 && !last
               ? operands[0]
               : tt_compute(&editor->out, SpvOpAccessChain, type, 0, operands, last ? count : count - 1);
}

/* A built-in, or a block with one. */
static uint32_t convert_whole(tt_editor *editor, const tt_route *route, uint32_t type, uint32_t value, bool to_turned)
{
    if (!route->through_block)
        return tt_convert_builtin(editor, route, value, to_turned);
    uint32_t member = TT_COMPUTE(&editor->out, CompositeExtract, route->value_type, value, route->member);
    uint32_t converted = tt_convert_builtin(editor, route, member, to_turned);
    return TT_COMPUTE(&editor->out, CompositeInsert, type, converted, value, route->member);
}

static uint32_t load(tt_editor *editor, uint32_t type, uint32_t pointer)
{
    const tt_route *route = tt_route_of(editor, pointer);
    tt_instruction chain = chain_of(editor, pointer);
    if (route->through_array || (route->at_component && !chain.count))
        return refuse(editor, "loads a whole array of turned built-ins");
    if (!route->at_component)
        return convert_whole(editor, route, type, TT_COMPUTE(&editor->out, Load, type, pointer), false);
    uint32_t vector_pointer = rechain(editor, route, chain, 0);
    uint32_t upright =
        tt_convert_builtin(editor, route, TT_COMPUTE(&editor->out, Load, route->value_type, vector_pointer), false);
    return TT_COMPUTE(&editor->out, VectorExtractDynamic, type, upright, chain.words[chain.count - 1]);
}

/* A mesh shader may not read its outputs, so the value goes straight to the component that it becomes. */
static void store_component(tt_editor *editor, const tt_route *route, uint32_t pointer, uint32_t value)
{
    tt_instruction chain = chain_of(editor, pointer);
    tt_affine map = tt_transform_affine(editor->turn->clip, (VkExtent2D){0, 0});
    uint32_t component;
    if (!chain.count || !tt_constant_value(editor, chain.words[chain.count - 1], &component)) {
        refuse(editor, "stores to a component of a mesh's position that it picks at run time");
        return;
    }
    if (component < 2) {
        int to_x = component ? map.xy : map.xx, to_y = component ? map.yy : map.yx;
        pointer = rechain(editor, route, chain, tt_uint_constant(&editor->out, to_x ? 0 : 1));
        if (to_x + to_y < 0)
            value = TT_COMPUTE(&editor->out, FNegate, tt_type(&editor->out, SpvOpTypeFloat, TT_WORDS(32)), value);
    }
    tt_put_instruction(&editor->out.functions, SpvOpStore, TT_WORDS(pointer, value));
}

static void store(tt_editor *editor, uint32_t pointer, uint32_t value)
{
    const tt_route *route = tt_route_of(editor, pointer);
    if (route->leads && route->through_array) {
        refuse(editor, "stores a whole array of turned built-ins");
    } else if (route->leads && route->at_component) {
        store_component(editor, route, pointer, value);
    } else {
        value = route->leads ? convert_whole(editor, route, tt_pointee_of(editor, pointer), value, true) : value;
        tt_put_instruction(&editor->out.functions, SpvOpStore, TT_WORDS(pointer, value));
    }
}

static bool leads(const tt_editor *editor, tt_instruction each, uint32_t index)
{
    return tt_route_of(editor, tt_word(each, index))->leads;
}

static void copy_memory(tt_editor *editor, tt_instruction each)
{
    uint32_t type = tt_pointee_of(editor, tt_word(each, leads(editor, each, 1) ? 1 : 2));
    uint32_t value = leads(editor, each, 2) ? load(editor, type, tt_word(each, 2))
                                            : TT_COMPUTE(&editor->out, Load, type, tt_word(each, 2));
    store(editor, tt_word(each, 1), value);
}

bool tt_patch_access(tt_editor *editor, tt_instruction each)
{
    switch (each.op) {
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain:
    case SpvOpCopyObject:
        follow_chain(editor, each);
        return false;
    case SpvOpLoad:
        if (leads(editor, each, 3)) {
            uint32_t upright = load(editor, each.words[1], each.words[3]);
            tt_compute(&editor->out, SpvOpCopyObject, each.words[1], each.words[2], TT_WORDS(upright));
        }
        return leads(editor, each, 3);
    case SpvOpStore:
        if (leads(editor, each, 1))
            store(editor, each.words[1], tt_word(each, 2));
        return leads(editor, each, 1);
    case SpvOpCopyMemory:
        if (leads(editor, each, 1) || leads(editor, each, 2))
            copy_memory(editor, each);
        return leads(editor, each, 1) || leads(editor, each, 2);
    case SpvOpFunctionCall:
        for (uint32_t i = 4; i < each.count; i++)
            if (leads(editor, each, i))
                return refuse(editor, "passes a pointer to a turned built-in to a function");
        return false;
    default:
        return false;
    }
}
