#include "replay/addresses/remap.h"

#include <assert.h>
#include <stdlib.h>

#include "format/model/binds.h"
#include "generated/replay_shaders.h"
#include "replay/memory.h"

#define CHUNK_SIZE ((VkDeviceSize)1 << 20)
#define LARGEST_SPARE ((VkDeviceSize)32 << 20)
#define MOST_SPARES 32u
#define WORKGROUP_SIZE 64u
#define MOST_WORKGROUPS 1024u

static_assert(sizeof(tt_remap_job) == (size_t)TT_ROWS_IN_A_JOB * 16, "the shader reads a job as rows");

/* What one recording of a command buffer holds. */
typedef struct {
    TT_ARRAY(tt_own_buffer) chunks;
    VkDeviceSize used; /* of the last */
    tt_map tagged;     /* of tt_range, by tag */
    TT_ARRAY(uint32_t) jobs;
} recording;

static void release(tt_device *device, recording *done)
{
    tt_addresses *self = device->addresses;
    if (!done)
        return;
    TT_FOR_EACH (chunk, &done->chunks)
        if (chunk->size > LARGEST_SPARE || self->spare_chunks.count == MOST_SPARES ||
            !TT_APPEND(&self->spare_chunks, *chunk))
            tt_own_buffer_free(device, chunk);
    TT_FOR_EACH (job, &done->jobs)
        if (!TT_APPEND(&self->spare_jobs, *job))
            break;
    free(done->chunks.items);
    free(done->jobs.items);
    tt_map_free(&done->tagged, free);
    free(done);
}

void tt_release_recording(tt_device *device, tt_id commands)
{
    release(device,
            tt_pointer(tt_map_remove(&device->addresses->recordings, tt_object_key(TT_VkCommandBuffer, commands))));
}

/* Command buffers end in many ways, so those that have are looked for now and then. */
static void release_those_of_freed(const tt_step *step)
{
    tt_addresses *self = step->device->addresses;
    if (self->recordings.count < 2 * self->recordings_at_last_sweep)
        return;
    tt_key_list freed = {0};
    TT_FOR_EACH_ENTRY (entry, &self->recordings)
        if (!tt_map_get(&step->replayer->handles, entry->key) && !TT_APPEND(&freed, entry->key))
            break;
    TT_FOR_EACH (key, &freed)
        tt_release_recording(step->device, (tt_id)*key);
    free(freed.items);
    self->recordings_at_last_sweep = self->recordings.count;
}

static recording *recording_of(const tt_body_place *place)
{
    tt_addresses *self = tt_addresses_of(&place->step);
    uint64_t key = tt_object_key(TT_VkCommandBuffer, place->id);
    if (self && !tt_map_get(&self->recordings, key))
        release_those_of_freed(&place->step);
    return self ? tt_map_require(place->step.replayer->error, &self->recordings, key, sizeof(recording)) : NULL;
}

static bool take_chunk(const tt_step *step, VkDeviceSize size, tt_own_buffer *chunk)
{
    tt_addresses *self = step->device->addresses;
    TT_FOR_EACH (spare, &self->spare_chunks) {
        if (spare->size >= size && spare->size / 4 <= size) {
            *chunk = *spare;
            *spare = self->spare_chunks.items[--self->spare_chunks.count];
            return true;
        }
    }
    VkBufferUsageFlags usage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR;
    usage |= step->device->functions.of[TT_vkCmdTraceRaysKHR] ? VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR : 0u;
    return tt_own_buffer_new(step, size, usage, false, chunk);
}

VkDeviceAddress tt_take_scratch(tt_body_place *place, VkDeviceSize size, uint64_t tag)
{
    tt_error *error = place->step.replayer->error;
    recording *own = tt_check_size(place->step.replayer, size) ? recording_of(place) : NULL;
    tt_range untagged = {0}, *taken = own && tag ? tt_map_require(error, &own->tagged, tag, sizeof *taken) : &untagged;
    size = tt_align_up(TT_MAX(size, 1u), TT_ADDRESS_ALIGNMENT);
    if (!own || !taken || taken->end - taken->begin >= size)
        return taken ? taken->begin : 0;
    if (!own->chunks.count || own->chunks.items[own->chunks.count - 1].size - own->used < size) {
        tt_own_buffer chunk;
        if (!take_chunk(&place->step, tt_align_up(size, CHUNK_SIZE), &chunk))
            return 0;
        if (!TT_ADD(error, &own->chunks, chunk)) {
            tt_own_buffer_free(place->step.device, &chunk);
            return 0;
        }
        own->used = 0;
    }
    taken->begin = own->chunks.items[own->chunks.count - 1].address + own->used;
    taken->end = taken->begin + size;
    own->used += size;
    return taken->begin;
}

static void note_bound(void *context, tt_handle_type type, VkShaderStageFlagBits stage, tt_id id)
{
    tt_body_place *place = context;
    if (stage == VK_SHADER_STAGE_COMPUTE_BIT)
        place->compute_shader = tt_object_key(type, id);
    else if (stage == VK_SHADER_STAGE_RAYGEN_BIT_KHR)
        place->ray_pipeline = id;
}

bool tt_catch_up(tt_body_place *place)
{
    tt_replayer *replayer = place->step.replayer;
    TT_FOR_EACH_RECORD (record, place->followed_up_to, (size_t)(place->step.record->bytes - place->followed_up_to)) {
        const void *ids = tt_class_of(record.command) == TT_CLASS_BIND_SHADERS
                              ? tt_decode(&replayer->ids, &record, replayer->error)
                              : NULL;
        if (ids)
            tt_visit_bound_shaders(record.command, ids, note_bound, place);
    }
    place->followed_up_to = place->step.record->bytes;
    return !replayer->error->status;
}

static bool make_pipeline(const tt_step *step, VkDeviceAddress table)
{
    const tt_device *device = step->device;
    const VkSpecializationMapEntry halves[] = {{0, 0, 4}, {1, 4, 4}};
    VkShaderModule module = VK_NULL_HANDLE;
    VkPipelineLayout layout = VK_NULL_HANDLE;
    VkPipeline pipeline = VK_NULL_HANDLE;
    VkResult result = device->vk.vkCreateShaderModule(
        device->handle,
        &(VkShaderModuleCreateInfo){VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, sizeof remap, remap}, NULL,
        &module);
    if (result == VK_SUCCESS)
        result = device->vk.vkCreatePipelineLayout(
            device->handle, &(VkPipelineLayoutCreateInfo){.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO}, NULL,
            &layout);
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, NULL, 0, VK_SHADER_STAGE_COMPUTE_BIT, module,
                  "main", &(VkSpecializationInfo){2, halves, sizeof table, &table}},
        .layout = layout};
    if (result == VK_SUCCESS)
        result = device->vk.vkCreateComputePipelines(device->handle, VK_NULL_HANDLE, 1, &info, NULL, &pipeline);
    tt_destroy_handle(device, TT_VkShaderModule, TT_BITS(module));
    device->addresses->remap_layout = layout;
    device->addresses->remap_pipeline = result == VK_SUCCESS ? pipeline : VK_NULL_HANDLE;
    return tt_check_result(step->replayer, result);
}

/* The program's own barriers lead to the stage of its command, and these two pass through the jobs from there. */
static void add_barrier(const tt_body_place *place, VkPipelineStageFlags before, VkPipelineStageFlags after)
{
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                               VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    place->step.device->vk.vkCmdPipelineBarrier(place->commands, before, after, 0, 1, &barrier, 0, NULL, 0, NULL);
}

static bool take_job(const tt_body_place *place, uint32_t *number)
{
    tt_addresses *self = place->step.device->addresses;
    tt_error *error = place->step.replayer->error;
    if (!self->spare_jobs.count && self->job_count == TT_MOST_JOBS)
        return tt_fail(error, TT_UNSUPPORTED,
                       "the command buffers are past the limit of %u top-level builds and shader binding tables",
                       TT_MOST_JOBS);
    *number = self->spare_jobs.count ? self->spare_jobs.items[--self->spare_jobs.count] : self->job_count++;
    recording *own = recording_of(place);
    return own && TT_ADD(error, &own->jobs, *number);
}

bool tt_start_remap(tt_body_place *place, tt_remap_job *job)
{
    const tt_device *device = place->step.device;
    PFN_vkCmdDispatchBase dispatch = TT_CALL(&device->functions, vkCmdDispatchBase);
    VkDeviceAddress table = tt_table_address(&place->step);
    uint32_t number = 0;
    if (!table || !tt_check_result(place->step.replayer, dispatch ? VK_SUCCESS : VK_ERROR_FEATURE_NOT_PRESENT) ||
        (!device->addresses->remap_pipeline && !make_pipeline(&place->step, table)) ||
        !(job->destination = tt_take_scratch(place, (VkDeviceSize)job->count * job->stride, 0)) ||
        !take_job(place, &number))
        return false;
    memcpy(device->addresses->table.mapping + (size_t)TT_FIRST_JOB_ROW * 16 + number * sizeof *job, job, sizeof *job);
    if (!place->has_remaps) {
        add_barrier(place, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);
        device->vk.vkCmdBindPipeline(place->commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                                     device->addresses->remap_pipeline);
    }
    place->has_remaps = true;
    dispatch(place->commands, 0, number, 0, TT_MIN(job->count / WORKGROUP_SIZE + 1, MOST_WORKGROUPS), 1, 1);
    return true;
}

bool tt_finish_remaps(tt_body_place *place)
{
    const tt_device *device = place->step.device;
    if (!place->has_remaps || !tt_catch_up(place))
        return !place->step.replayer->error->status;
    place->has_remaps = false;
    add_barrier(place, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    uint64_t shader = tt_map_get(&place->step.replayer->handles, place->compute_shader);
    if (shader && place->compute_shader >> 32 == TT_VkPipeline)
        device->vk.vkCmdBindPipeline(place->commands, VK_PIPELINE_BIND_POINT_COMPUTE, TT_HANDLE(VkPipeline, shader));
#ifdef VK_EXT_shader_object
    else if (shader)
        TT_CALL(&device->functions, vkCmdBindShadersEXT)
    (place->commands, 1, &(VkShaderStageFlagBits){VK_SHADER_STAGE_COMPUTE_BIT},
     &(VkShaderEXT){TT_HANDLE(VkShaderEXT, shader)});
#endif
    return true;
}

void tt_free_remaps(tt_device *device)
{
    tt_addresses *self = device->addresses;
    TT_FOR_EACH_ENTRY (entry, &self->recordings)
        release(device, tt_pointer(entry->value));
    tt_map_free(&self->recordings, NULL);
    TT_FOR_EACH (chunk, &self->spare_chunks)
        tt_own_buffer_free(device, chunk);
    free(self->spare_chunks.items);
    free(self->spare_jobs.items);
    tt_destroy_handle(device, TT_VkPipeline, TT_BITS(self->remap_pipeline));
    tt_destroy_handle(device, TT_VkPipelineLayout, TT_BITS(self->remap_layout));
}
