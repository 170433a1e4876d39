/* Which shaders and pipelines may write through a descriptor. */
#include "format/codec/visit.h"
#include "format/model/pipeline.h"
#include "replay/trim/inventory.h"

typedef struct {
    const tt_inventory *inventory;
    bool writes;
} shader_search;

static void note_written_binding(void *search, tt_spirv_binding binding)
{
    (void)binding;
    ((shader_search *)search)->writes = true;
}

static bool note_code(void *context, const tt_struct *layout, void *data)
{
    shader_search *search = context;
    tt_spirv code = layout == &tt_structs[TT_VkShaderModuleCreateInfo] ? tt_module_code(data) : (tt_spirv){0};
#ifdef VK_EXT_shader_object
    const VkShaderCreateInfoEXT *shader = data;
    if (layout == &tt_structs[TT_VkShaderCreateInfoEXT] && shader->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT)
        code = (tt_spirv){shader->pCode, shader->codeSize / 4};
    else if (layout == &tt_structs[TT_VkShaderCreateInfoEXT])
        search->writes = true;
#endif
    if (code.words && !tt_spirv_written_bindings(code, note_written_binding, search))
        tt_out_of_memory(search->inventory->error);
    return true;
}

static void note_part(void *context, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    shader_search *search = context;
    if (member->kind == TT_KIND_HANDLE)
        search->writes |= tt_map_get(&search->inventory->writers,
                                     tt_object_key(member->type, (tt_id)tt_load(value, member->size))) != 0;
}

void tt_track_shaders(tt_inventory *self, tt_command_id command, void *arguments)
{
    shader_search search = {self, false};
    tt_visit_call(&(tt_visitor){note_code, note_part, &search}, command, arguments);
    TT_FOR_EACH_SUBJECT (key, command, arguments)
        if (search.writes && !tt_map_set(&self->writers, key, 1))
            tt_out_of_memory(self->error);
}
