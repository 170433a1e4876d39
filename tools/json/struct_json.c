#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "tools/json/json.h"
#include "tools/os/memory.h"

/* A value that takes one byte in a trace takes a hundred as JSON. After this many in one call, each array is cut short
 * and ends with the number left out. */
#define MOST_VALUES 1000000

/* Jansson's integers are signed, so the few larger ones, such as VK_WHOLE_SIZE, are strings. */
static json_t *unsigned_to_json(uint64_t value)
{
    return value <= INT64_MAX ? json_integer((json_int_t)value) : json_sprintf("%" PRIu64, value);
}

static json_t *flags_to_json(tt_enum_id type, uint64_t value)
{
    json_t *names = json_array();
    const tt_enum_value *whole = value ? tt_enum_value_of(type, value) : NULL;
    for (uint64_t rest = value, bit; rest; rest &= ~bit) {
        bit = whole ? rest : rest & -rest;
        const tt_enum_value *known = tt_enum_value_of(type, bit);
        json_array_append_new(names, known ? json_string(known->name) : unsigned_to_json(bit));
    }
    return names;
}

static json_t *bytes_to_json(const uint8_t *bytes, size_t size, size_t longest)
{
    if (size > longest)
        return json_pack("{sI so}", "size", (json_int_t)size, "xxh3",
                         json_sprintf("%016" PRIx64, XXH3_64bits(bytes, size)));
    char *text = malloc(size * 2 + 1);
    if (!text)
        tt_mark_allocation_failed();
    for (size_t i = 0; text && i < size * 2; i++)
        text[i] = "0123456789abcdef"[i % 2 ? bytes[i / 2] & 15 : bytes[i / 2] >> 4];
    json_t *hex = text ? json_stringn_nocheck(text, size * 2) : NULL;
    free(text);
    return hex;
}

static json_t *float_to_json(const void *at, size_t size)
{
    double value = size == sizeof(float) ? *(const float *)at : *(const double *)at;
    return isfinite(value) ? json_real(value)
                           : json_string(isnan(value) ? "NaN"
                                         : value > 0  ? "Infinity"
                                                      : "-Infinity");
}

/* A clear value does not say which member of its union is meant. */
static json_t *union_to_json(const void *at, size_t size)
{
    if (size != sizeof(VkClearColorValue))
        return bytes_to_json(at, size, size);
    const VkClearColorValue *value = at;
    json_t *floats = json_array(), *integers = json_array();
    for (size_t i = 0; i < 4; i++) {
        json_array_append_new(floats, float_to_json(&value->float32[i], sizeof(float)));
        json_array_append_new(integers, json_integer(value->uint32[i]));
    }
    return json_pack("{so so}", "float32", floats, "uint32", integers);
}

typedef struct {
    size_t longest_bytes;
    size_t values; /* so far */
} printing;

static json_t *struct_to_json(const tt_struct *layout, const void *data, printing *p);

static json_t *element_to_json(const tt_member *member, const void *at, printing *p)
{
    const tt_enum_value *known;
    p->values += member->kind == TT_KIND_FLAGS ? 1 + (size_t)__builtin_popcountll(tt_load(at, member->size)) : 1;
    switch (member->kind) {
    case TT_KIND_SINT:
        return json_integer(tt_load_signed(at, member->size));
    case TT_KIND_BOOL:
        return json_boolean(tt_load(at, member->size));
    case TT_KIND_FLOAT:
        return float_to_json(at, member->size);
    case TT_KIND_STYPE:
    case TT_KIND_ENUM:
        known = tt_enum_value_of(member->kind == TT_KIND_STYPE ? TT_VkStructureType : member->type,
                                 tt_load(at, member->size));
        return known ? json_string(known->name) : json_integer(tt_load_signed(at, member->size));
    case TT_KIND_FLAGS:
        return flags_to_json(member->type, tt_load(at, member->size));
    case TT_KIND_HANDLE:
        return tt_load(at, member->size) ? unsigned_to_json(tt_load(at, member->size)) : json_null();
    case TT_KIND_STRUCT:
        return struct_to_json(&tt_structs[member->type], at, p);
    case TT_KIND_RAW:
        return union_to_json(at, member->size);
    case TT_KIND_STRING:
        return tt_json_text(*(const char *const *)at);
    default:
        return unsigned_to_json(tt_load(at, member->size));
    }
}

static json_t *member_to_json(const tt_member *member, const void *owner, printing *p)
{
    size_t count;
    const char *at = tt_elements(member, owner, &count);
    if (!at)
        return json_null();
    if (member->kind == TT_KIND_BYTES)
        return bytes_to_json((const uint8_t *)at, count * member->size, p->longest_bytes);
    if (member->kind == TT_KIND_TEXT)
        return tt_json_text(at);
    if (!member->fixed_count && !(member->pointer && member->length))
        return element_to_json(member, at, p);
    json_t *array = json_array();
    size_t printed = 0;
    for (; printed < count && p->values < MOST_VALUES; printed++)
        json_array_append_new(array, element_to_json(member, at + printed * member->size, p));
    if (printed < count)
        tt_json_add(array, "{sI}", "left_out", (json_int_t)(count - printed));
    return array;
}

static json_t *members_to_json(const tt_struct *layout, const void *data, printing *p)
{
    json_t *object = json_object();
    p->values += layout->member_count;
    for (unsigned i = 0; i < layout->member_count; i++)
        if (layout->members[i].kind != TT_KIND_LOCAL && layout->members[i].kind != TT_KIND_NEXT)
            json_object_set_new_nocheck(object, layout->members[i].name, member_to_json(&layout->members[i], data, p));
    return object;
}

static json_t *struct_to_json(const tt_struct *layout, const void *data, printing *p)
{
    json_t *object = members_to_json(layout, data, p);
    const VkBaseInStructure *node = layout->stype == TT_NO_STYPE ? NULL : ((const VkBaseInStructure *)data)->pNext;
    json_t *chain = node ? json_array() : NULL;
    for (; node; node = node->pNext)
        json_array_append_new(chain, members_to_json(tt_struct_of(node->sType), node, p));
    if (chain)
        json_object_set_new(object, "pNext", chain);
    return object;
}

json_t *tt_struct_to_json(const tt_struct *layout, const void *data, size_t longest_bytes)
{
    return struct_to_json(layout, data, &(printing){longest_bytes, 0});
}

/* An enum name that these headers do not know counts as zero. */
static uint64_t number_from_json(tt_enum_id type, const json_t *json)
{
    const char *text = json_string_value(json);
    /* Tools that take every number for a double write 4096 as 4096.0. */
    if (json_is_real(json) && json_real_value(json) >= 0)
        return json_real_value(json) < 0x1p64 ? (uint64_t)json_real_value(json) : UINT64_MAX;
    if (!text)
        return json_is_true(json) ? 1 : (uint64_t)json_integer_value(json);
    for (size_t i = 0; type != TT_ENUM_COUNT && i < tt_enums[type].count; i++)
        if (!strcmp(tt_enums[type].values[i].name, text))
            return tt_enums[type].values[i].value;
    return strtoull(text, NULL, 10);
}

static bool members_from_json(const tt_struct *layout, const json_t *json, char *data);

static bool element_from_json(const tt_member *member, const json_t *json, char *at)
{
    uint64_t value = 0;
    if (member->kind == TT_KIND_STRUCT)
        return members_from_json(&tt_structs[member->type], json, at);
    if (member->kind == TT_KIND_FLOAT && member->size == sizeof(float))
        *(float *)at = (float)json_number_value(json);
    if (member->kind > TT_KIND_FLAGS || member->kind == TT_KIND_FLOAT || member->kind == TT_KIND_LOCAL)
        return true;
    for (size_t i = 0; member->kind == TT_KIND_FLAGS && i < json_array_size(json); i++)
        value |= number_from_json(member->type, json_array_get(json, i));
    tt_store(at, member->size,
             value | number_from_json(member->kind == TT_KIND_ENUM ? member->type : TT_ENUM_COUNT, json));
    return !json_is_object(json) && (member->kind == TT_KIND_FLAGS || !json_is_array(json));
}

static bool members_from_json(const tt_struct *layout, const json_t *json, char *data)
{
    bool agrees = json_is_object(json);
    if (layout->stype != TT_NO_STYPE)
        ((VkBaseOutStructure *)data)->sType = layout->stype;
    for (const tt_member *member = layout->members; agrees && member < layout->members + layout->member_count;
         member++) {
        const json_t *value = member->pointer ? NULL : json_object_get(json, member->name);
        if (member->kind == TT_KIND_TEXT && json_is_string(value))
            snprintf(data + member->offset, member->fixed_count, "%s", json_string_value(value));
        for (size_t i = 0; value && member->kind != TT_KIND_TEXT && i < TT_MAX(member->fixed_count, 1u); i++)
            agrees = agrees && element_from_json(member, member->fixed_count ? json_array_get(value, i) : value,
                                                 data + member->offset + i * member->size);
    }
    return agrees;
}

void *tt_struct_from_json(const tt_struct *layout, const json_t *json, tt_arena *arena)
{
    VkBaseOutStructure *data = tt_arena_zeroed(arena, 1, layout->size), *last = data;
    if (!data || !members_from_json(layout, json, (char *)data))
        return NULL;
    const json_t *chain = layout->stype == TT_NO_STYPE ? NULL : json_object_get(json, "pNext");
    for (size_t i = 0; i < json_array_size(chain); i++) {
        const json_t *node = json_array_get(chain, i);
        const tt_struct *node_layout =
            tt_struct_of((VkStructureType)number_from_json(TT_VkStructureType, json_object_get(node, "sType")));
        if (!node_layout || node_layout->role == TT_ROLE_OTHER)
            continue;
        last = last->pNext = tt_arena_zeroed(arena, 1, node_layout->size);
        if (!last || !members_from_json(node_layout, node, (char *)last))
            return NULL;
    }
    return data;
}
