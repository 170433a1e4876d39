#include "format/codec/visit.h"

static void visit_value(const tt_visitor *visitor, const tt_member *member, const void *owner, void *value)
{
    if (visitor->on_value)
        visitor->on_value(visitor->context, member, value);
    if (!visitor->on_id || (member->kind != TT_KIND_HANDLE && member->kind != TT_KIND_OBJECT))
        return;
    tt_handle_type type = member->kind == TT_KIND_OBJECT ? tt_handle_type_of(member->length(owner)) : member->type;
    tt_id id = (tt_id)tt_load(value, member->size);
    if (id)
        visitor->on_id(visitor->context, member, tt_object_key(type, id));
}

static void visit_members(const tt_visitor *visitor, const tt_struct *layout, void *data)
{
    if (visitor->on_struct && !visitor->on_struct(visitor->context, layout, data))
        return;
    for (unsigned m = 0; m < layout->member_count; m++) {
        const tt_member *member = &layout->members[m];
        if (member->kind == TT_KIND_LOCAL || member->kind == TT_KIND_BYTES || member->kind >= TT_KIND_TEXT)
            continue;
        size_t count;
        char *elements = tt_elements(member, data, &count);
        for (size_t i = 0; i < count; i++) {
            if (member->kind == TT_KIND_STRUCT)
                tt_visit(visitor, &tt_structs[member->type], elements + i * member->size);
            else
                visit_value(visitor, member, data, elements + i * member->size);
        }
    }
}

void tt_visit(const tt_visitor *visitor, const tt_struct *layout, void *data)
{
    visit_members(visitor, layout, data);
    if (layout->stype == TT_NO_STYPE)
        return;
    for (VkBaseOutStructure *node = ((VkBaseOutStructure *)data)->pNext; node; node = node->pNext) {
        const tt_struct *node_layout = tt_chained_layout(layout, node->sType);
        if (node_layout)
            visit_members(visitor, node_layout, node);
    }
}
