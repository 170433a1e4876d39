#include "replay/fit/robustness.h"

#include "format/codec/visit.h"
#include "format/stream/rewrite.h"
#include "replay/fit/support.h"

typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_notes *notes;
    bool gpu_differs;
    bool enables_robustness, enables_updates; /* of the device at hand */
    bool has_read_ahead, uses_updates;
} robustness_fitter;

static bool updates_buffers(const char *feature)
{
    for (VkDescriptorType type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER; type <= VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
         type++)
        if (!strcmp(feature, tt_update_after_bind_feature(type)))
            return true;
    return false;
}

static void note_feature(void *context, const tt_member *member, void *value)
{
    robustness_fitter *self = context;
    if (member->kind != TT_KIND_BOOL || !*(VkBool32 *)value)
        return;
    self->enables_robustness |= !strcmp(member->name, "robustBufferAccess");
    self->enables_updates |= updates_buffers(member->name) && tt_has_feature(&self->gpu->capabilities, member->name);
}

static bool has_conflict(robustness_fitter *self, tt_vkCreateDevice *call)
{
    self->enables_robustness = self->enables_updates = false;
    tt_visit_call(&(tt_visitor){.on_value = note_feature, .context = self}, TT_vkCreateDevice, call);
    return self->enables_robustness && self->enables_updates;
}

/* A mutable descriptor may come to hold a buffer. */
static void note_use(tt_rewrite *stage, const tt_record *record)
{
    const tt_vkCreateDescriptorSetLayout *call =
        record->command == TT_vkCreateDescriptorSetLayout ? tt_rewrite_decode(stage, record) : NULL;
    for (uint32_t i = 0; call && i < call->pCreateInfo->bindingCount; i++) {
        VkDescriptorType type = call->pCreateInfo->pBindings[i].descriptorType;
        const char *feature = tt_update_after_bind_feature(type);
        if (tt_is_updated_after_bind(call->pCreateInfo, i))
            ((robustness_fitter *)stage)->uses_updates |=
                feature ? updates_buffers(feature) : type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
    }
}

/* robustBufferAccess2 needs the first (VUID-VkPhysicalDeviceRobustness2FeaturesEXT-robustBufferAccess2-04000). */
static void switch_off(void *context, const tt_member *member, void *value)
{
    bool is_robustness = !strcmp(member->name, "robustBufferAccess") || !strcmp(member->name, "robustBufferAccess2");
    if (member->kind == TT_KIND_BOOL &&
        (((robustness_fitter *)context)->uses_updates ? is_robustness : updates_buffers(member->name)))
        *(VkBool32 *)value = VK_FALSE;
}

static tt_verdict fit_device(robustness_fitter *self)
{
    tt_rewrite *stage = &self->stage;
    self->has_read_ahead = self->has_read_ahead || tt_rewrite_look_ahead(stage, note_use);
    void *call = self->has_read_ahead ? tt_rewrite_decode(stage, &stage->kept) : NULL;
    if (!call)
        return TT_KEEP;
    tt_visit_call(&(tt_visitor){.on_value = switch_off, .context = self}, TT_vkCreateDevice, call);
    if (self->uses_updates)
        tt_add_note(self->notes,
                    "robustBufferAccess is off, since this GPU cannot have it with buffer descriptors that "
                    "are updated after they are bound");
    return tt_replace(stage, call);
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    robustness_fitter *self = (robustness_fitter *)stage;
    const tt_ttDescribeGpu *description = record->command == TT_ttDescribeGpu ? tt_rewrite_decode(stage, record) : NULL;
    if (description)
        self->gpu_differs |= !tt_is_same_gpu(self->gpu, description->pProperties);
    tt_vkCreateDevice *call = record->command == TT_vkCreateDevice && self->gpu_differs && !tt_record_failed(record)
                                  ? tt_rewrite_decode(stage, record)
                                  : NULL;
    return call && has_conflict(self, call) ? fit_device(self) : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    ((robustness_fitter *)stage)->gpu_differs = false;
}

tt_source *tt_fit_robustness(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error)
{
    const VkPhysicalDeviceDescriptorIndexingProperties *indexing =
        tt_find_capabilities(&gpu->capabilities, &tt_structs[TT_VkPhysicalDeviceDescriptorIndexingProperties]);
    if (!indexing || indexing->robustBufferAccessUpdateAfterBind)
        return source;
    robustness_fitter *self =
        tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (!self)
        return NULL;
    self->gpu = gpu;
    self->notes = notes;
    return &self->stage.source;
}
