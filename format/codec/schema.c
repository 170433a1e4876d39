#include "format/codec/schema.h"

#include <stdlib.h>
#include <string.h>

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

typedef struct {
    const char *text;
    size_t length;
} name_key;

static int compare_name(const void *key, const void *element)
{
    const name_key *wanted = key;
    const char *name = ((const tt_command_name *)element)->name;
    size_t length = strlen(name);
    int order = memcmp(wanted->text, name, length < wanted->length ? length : wanted->length);
    return order ? order : ORDER(wanted->length, length);
}

tt_command_id tt_command_named(const char *name, size_t length)
{
    const tt_command_name *found =
        bsearch(&(name_key){name, length}, tt_sorted_names, tt_sorted_name_count, sizeof *found, compare_name);
    return found ? found->command : TT_UNKNOWN_COMMAND;
}

tt_extension_id tt_extension_named(const char *name)
{
    tt_extension_id id = 0;
    while (id < TT_EXTENSION_COUNT && strcmp(tt_extensions[id].name, name) != 0)
        id++;
    return id;
}

static int compare_stype(const void *key, const void *element)
{
    return ORDER(*(const VkStructureType *)key, tt_structs[*(const uint16_t *)element].stype);
}

const tt_struct *tt_struct_of(VkStructureType stype)
{
    const uint16_t *found = bsearch(&stype, tt_typed_structs, tt_typed_struct_count, sizeof *found, compare_stype);
    return found ? &tt_structs[*found] : NULL;
}

/* Old Adreno drivers swap the two sType values of VK_QCOM_render_pass_transform, so for those two the parent struct
 * says which is meant. */
const tt_struct *tt_chained_layout(const tt_struct *parent, VkStructureType stype)
{
    const tt_struct *begin = &tt_structs[TT_VkRenderPassTransformBeginInfoQCOM];
    const tt_struct *inheritance = &tt_structs[TT_VkCommandBufferInheritanceRenderPassTransformInfoQCOM];
    if (stype == begin->stype || stype == inheritance->stype)
        return parent == &tt_structs[TT_VkCommandBufferInheritanceInfo] ? inheritance : begin;
    return tt_struct_of(stype);
}

static int compare_value(const void *key, const void *element)
{
    return ORDER(*(const uint64_t *)key, ((const tt_enum_value *)element)->value);
}

const tt_enum_value *tt_enum_value_of(tt_enum_id type, uint64_t value)
{
    const tt_enum *values = &tt_enums[type];
    return values->count ? bsearch(&value, values->values, values->count, sizeof *values->values, compare_value) : NULL;
}

const char *tt_enum_name(tt_enum_id type, int32_t value)
{
    const tt_enum_value *found = tt_enum_value_of(type, (uint32_t)value);
    return found ? found->name : "unknown";
}

const tt_texel_format *tt_texel_format_of(VkFormat format)
{
    for (size_t i = 0; i < tt_known_format_count; i++)
        if (tt_known_formats[i].format == format)
            return &tt_known_formats[i];
    return NULL;
}

VkImageAspectFlags tt_format_aspects(VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    VkImageAspectFlags aspects = 0;
    for (unsigned i = 0; texels && i < texels->component_count; i++) {
        char name = texels->components[i].name;
        aspects |= name == 'D'   ? VK_IMAGE_ASPECT_DEPTH_BIT
                   : name == 'S' ? VK_IMAGE_ASPECT_STENCIL_BIT
                                 : VK_IMAGE_ASPECT_COLOR_BIT;
    }
    return aspects ? aspects : VK_IMAGE_ASPECT_COLOR_BIT;
}

tt_handle_type tt_handle_type_of(uint64_t object_type)
{
    tt_handle_type type = 0;
    while (type < TT_HANDLE_TYPE_COUNT && (uint64_t)tt_handle_types[type].object_type != object_type)
        type++;
    return type;
}

const tt_member *tt_subject_of(tt_command_id command)
{
    const tt_struct *arguments = &tt_commands[command].arguments;
    const tt_member *member = &arguments->members[arguments->member_count - 1];
    while (member->kind != TT_KIND_HANDLE)
        member--;
    return member;
}

uint64_t tt_subject_key(tt_command_id command, const void *arguments, size_t index)
{
    const tt_member *subject = tt_subject_of(command);
    size_t count;
    const char *ids = tt_elements(subject, arguments, &count);
    return index < count ? tt_object_key(subject->type, (tt_id)tt_load(ids + index * subject->size, subject->size))
                         : UINT64_MAX;
}

tt_command_id tt_destructor_of(tt_handle_type type)
{
    tt_command_id command = 0;
    while (command < TT_COMMAND_COUNT &&
           !(tt_command_is(command, TT_COMMAND_DESTROYS) && tt_command_is(command, TT_COMMAND_ON_DEVICE) &&
             tt_subject_of(command)->type == type && !tt_subject_of(command)->pointer && type != TT_VkDevice))
        command++;
    return command;
}

VkResult tt_result_of(tt_command_id command, const void *arguments)
{
    const tt_member *first = tt_commands[command].arguments.members;
    bool has_result = first->kind == TT_KIND_ENUM && first->type == TT_VkResult;
    return has_result ? *(const VkResult *)((const char *)arguments + first->offset) : VK_SUCCESS;
}

void *tt_elements(const tt_member *member, const void *owner, size_t *count)
{
    char *at = (char *)owner + member->offset;
    if (!member->pointer) {
        *count = member->fixed_count ? member->fixed_count : 1;
        return at;
    }
    at = *(char **)(void *)at;
    *count = !at ? 0 : member->length ? (size_t)member->length(owner) : 1;
    return at;
}

bool tt_is_all_words(const tt_member *member)
{
    if (member->kind != TT_KIND_STRUCT)
        return member->kind == TT_KIND_UINT && member->size == sizeof(uint32_t);
    const tt_struct *layout = &tt_structs[member->type];
    for (unsigned i = 0; i < layout->member_count; i++)
        if (layout->members[i].pointer || !tt_is_all_words(&layout->members[i]))
            return false;
    return true;
}

uint64_t tt_load(const void *at, size_t size)
{
    uint32_t word;
    uint64_t value = 0;
    if (size == sizeof word) {
        memcpy(&word, at, sizeof word);
        return word;
    }
    if (size == sizeof value)
        memcpy(&value, at, sizeof value);
    else
        memcpy(&value, at, size);
    return value;
}

int64_t tt_load_signed(const void *at, size_t size)
{
    uint64_t sign = (uint64_t)1 << (size * 8 - 1);
    return (int64_t)((tt_load(at, size) ^ sign) - sign);
}

void tt_store(void *at, size_t size, uint64_t value)
{
    if (size == 4)
        memcpy(at, &value, 4);
    else if (size == 8)
        memcpy(at, &value, 8);
    else
        memcpy(at, &value, size);
}
