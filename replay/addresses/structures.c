/* Acceleration structures. Their sizes are the driver's secret, so each gets a buffer of the replayer's own, and each
 * build its own scratch memory. fit/structure_sizes.h tells what will be built into a structure before it is made. */
#include "replay/addresses/addresses.h"
#include "replay/addresses/remap.h"

typedef struct {
    tt_object_state state;
    uint64_t key;
    tt_own_buffer buffer;
} structure;

/* One TtStructureBuild as the driver takes it. It has no addresses yet. */
typedef struct {
    VkAccelerationStructureBuildGeometryInfoKHR info;
    VkAccelerationStructureGeometryKHR *geometries;
    VkAccelerationStructureBuildRangeInfoKHR *ranges;
    VkAccelerationStructureBuildSizesInfoKHR sizes;
} live_build;

static VkAccelerationStructureGeometryKHR shape_of(const TtGeometry *recorded)
{
    VkAccelerationStructureGeometryKHR made = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR, NULL,
                                               recorded->geometryType, .flags = recorded->flags};
    if (recorded->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR)
        /* For the sizes, it only counts whether there is a transform. */
        made.geometry.triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){
            VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
            .vertexFormat = recorded->vertexFormat,
            .vertexStride = recorded->stride,
            .maxVertex = recorded->maxVertex,
            .indexType = recorded->indexType,
            .transformData = {recorded->transformData}};
    else if (recorded->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR)
        made.geometry.aabbs = (VkAccelerationStructureGeometryAabbsDataKHR){
            VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR, .stride = recorded->stride};
    else
        made.geometry.instances = (VkAccelerationStructureGeometryInstancesDataKHR){
            .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR};
    return made;
}

static bool has_structures(const tt_step *step)
{
    return (step->device->functions.of[TT_vkGetAccelerationStructureBuildSizesKHR] &&
            step->device->vk.vkCmdBuildAccelerationStructuresKHR) ||
           tt_fail(step->replayer->error, TT_UNSUPPORTED,
                   "the trace needs VK_KHR_acceleration_structure, which %s lacks",
                   step->replayer->gpu->properties->deviceName);
}

static bool size_build(const tt_step *step, const TtStructureBuild *recorded, tt_arena *arena, live_build *build)
{
    uint32_t count = recorded->geometryCount,
             *primitive_counts = tt_arena_zeroed(arena, count, sizeof *primitive_counts);
    *build = (live_build){.geometries = tt_arena_zeroed(arena, count, sizeof *build->geometries),
                          .ranges = tt_arena_zeroed(arena, count, sizeof *build->ranges),
                          .sizes = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR}};
    if (!has_structures(step) || !tt_addresses_of(step) ||
        !tt_require_memory(step->replayer->error, primitive_counts && build->geometries && build->ranges))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        build->geometries[i] = shape_of(&recorded->pGeometries[i]);
        build->ranges[i] = recorded->pGeometries[i].range;
        primitive_counts[i] = build->ranges[i].primitiveCount;
    }
    build->info =
        (VkAccelerationStructureBuildGeometryInfoKHR){VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
                                                      NULL,
                                                      recorded->type,
                                                      recorded->flags,
                                                      recorded->mode,
                                                      .geometryCount = count,
                                                      .pGeometries = build->geometries};
    TT_CALL(&step->device->functions, vkGetAccelerationStructureBuildSizesKHR)
    (step->device->handle, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &build->info, primitive_counts,
     &build->sizes);
    return true;
}

bool tt_on_size_structure(const tt_step *step)
{
    const tt_ttSizeStructure *a = tt_ids(step);
    live_build build;
    if (!a || !size_build(step, a->pBuild, &step->replayer->ids.arena, &build))
        return false;
    tt_map *sizes = &step->device->addresses->structure_sizes;
    tt_id id = TT_ID(a->pBuild->dst);
    return tt_map_put(step->replayer->error, sizes, id,
                      TT_MAX(tt_map_get(sizes, id), build.sizes.accelerationStructureSize));
}

static void release_structure(TT_UNUSED tt_replayer *replayer, void *state)
{
    structure *self = state;
    tt_unmap_addresses(&self->state.device->addresses->structures, self->key);
    tt_own_buffer_free(self->state.device, &self->buffer);
}

bool tt_on_create_structure(const tt_step *step)
{
    tt_vkCreateAccelerationStructureKHR *a = has_structures(step) && tt_addresses_of(step) ? tt_live(step) : NULL;
    if (!a)
        return false;
    uint64_t key = TT_KEY(VkAccelerationStructureKHR, *a->pAccelerationStructure);
    VkDeviceSize needed = tt_map_remove(&step->device->addresses->structure_sizes, (tt_id)key);
    VkDeviceSize size = TT_MAX(needed, TT_ADDRESS_ALIGNMENT);
    tt_own_buffer buffer;
    if (!tt_own_buffer_new(step, size, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR, false, &buffer))
        return false;
    a->pCreateInfo =
        &(VkAccelerationStructureCreateInfoKHR){VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                .buffer = buffer.handle, .size = size, .type = a->pCreateInfo->type};
    structure *self = tt_create_with_state(step, a, sizeof *self, release_structure);
    if (self)
        *self = (structure){self->state, key, buffer};
    else
        tt_own_buffer_free(step->device, &buffer);
    return self != NULL;
}

bool tt_on_get_structure_address(const tt_step *step)
{
    const tt_vkGetAccelerationStructureDeviceAddressKHR *ids = tt_ids(step);
    const structure *self =
        ids ? tt_state_of(step, TT_KEY(VkAccelerationStructureKHR, ids->pInfo->accelerationStructure)) : NULL;
    tt_vkGetAccelerationStructureDeviceAddressKHR *live = self ? tt_live(step) : NULL;
    if (!live || !tt_make_call(step, live))
        return false;
    tt_address_range range = {{ids->result, ids->result + 1}, live->result - ids->result, self->key};
    return !ids->result || tt_range_is_empty(range.recorded) ||
           tt_require_memory(step->replayer->error, tt_map_addresses(&step->device->addresses->structures, range));
}

/* Looks up the first byte that is read, since the address itself may lie before its buffer. */
static VkDeviceAddress live_data(const tt_body_place *place, VkDeviceAddress recorded, uint64_t offset, bool *is_known)
{
    VkDeviceAddress live = tt_live_address(&place->step.device->addresses->buffers, recorded + offset);
    *is_known &= live || !recorded;
    return live ? live - offset : 0;
}

static bool place_instances(tt_body_place *place, const TtGeometry *recorded, VkDeviceAddress source,
                            VkAccelerationStructureGeometryKHR *geometry,
                            VkAccelerationStructureBuildRangeInfoKHR *range)
{
    const uint32_t size = sizeof(VkAccelerationStructureInstanceKHR);
    tt_remap_job job = {source + range->primitiveOffset,
                        .count = source ? range->primitiveCount : 0,
                        .source_stride = recorded->arrayOfPointers ? (uint32_t)sizeof(VkDeviceAddress) : size,
                        .stride = size,
                        .last_size = size,
                        .kind = recorded->arrayOfPointers ? TT_INSTANCE_POINTERS : TT_INSTANCES};
    bool started = tt_start_remap(place, &job);
    geometry->geometry.instances.data.deviceAddress = job.destination;
    range->primitiveOffset = 0;
    return started;
}

static bool place_geometry(tt_body_place *place, const TtGeometry *recorded, live_build *build, uint32_t index,
                           bool *is_known)
{
    VkAccelerationStructureGeometryKHR *geometry = &build->geometries[index];
    VkAccelerationStructureGeometryTrianglesDataKHR *triangles = &geometry->geometry.triangles;
    VkAccelerationStructureBuildRangeInfoKHR *range = &build->ranges[index];
    bool is_triangles = recorded->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR;
    bool is_indexed = is_triangles && recorded->indexType != VK_INDEX_TYPE_NONE_KHR;
    is_known = range->primitiveCount ? is_known : &(bool){true};
    uint64_t offset =
        (is_indexed ? 0 : range->primitiveOffset) + (is_triangles ? range->firstVertex * recorded->stride : 0);
    VkDeviceAddress data = live_data(place, recorded->data, offset, is_known);
    if (is_triangles) {
        triangles->vertexData.deviceAddress = data;
        triangles->indexData.deviceAddress = live_data(place, recorded->indexData, range->primitiveOffset, is_known);
        triangles->transformData.deviceAddress =
            live_data(place, recorded->transformData, range->transformOffset, is_known);
    } else if (recorded->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR) {
        geometry->geometry.aabbs.data.deviceAddress = data;
    } else {
        return place_instances(place, recorded, data, geometry, range);
    }
    return true;
}

/* Builds that shared their scratch memory share it here too, since the program has put barriers between them. */
static bool prepare_build(tt_body_place *place, const TtStructureBuild *recorded, live_build *build, bool *is_known)
{
    if (!size_build(&place->step, recorded, &place->step.replayer->body.arena, build))
        return false;
    build->info.srcAccelerationStructure = recorded->src;
    build->info.dstAccelerationStructure = recorded->dst;
    bool updates = recorded->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    build->info.scratchData.deviceAddress = tt_take_scratch(
        place, updates ? build->sizes.updateScratchSize : build->sizes.buildScratchSize, recorded->scratchData);
    for (uint32_t i = 0; i < recorded->geometryCount && !place->step.replayer->error->status; i++)
        place_geometry(place, &recorded->pGeometries[i], build, i, is_known);
    return !place->step.replayer->error->status;
}

bool tt_on_build_structures(tt_body_place *place)
{
    tt_replayer *replayer = place->step.replayer;
    const tt_ttCmdBuildStructures *a = tt_decode_live(replayer, &replayer->body, place->step.record);
    if (!a || !a->buildCount)
        return a != NULL;
    VkAccelerationStructureBuildGeometryInfoKHR *infos =
        tt_arena_zeroed(&replayer->body.arena, a->buildCount, sizeof *infos);
    const VkAccelerationStructureBuildRangeInfoKHR **ranges =
        tt_arena_zeroed(&replayer->body.arena, a->buildCount, sizeof(void *));
    bool is_known = true, prepared = tt_require_memory(replayer->error, infos && ranges);
    for (uint32_t i = 0; prepared && i < a->buildCount; i++) {
        live_build build;
        prepared = prepare_build(place, &a->pBuilds[i], &build, &is_known);
        infos[i] = build.info;
        ranges[i] = build.ranges;
    }
    if (!prepared || !tt_finish_remaps(place))
        return false;
    if (is_known)
        place->step.device->vk.vkCmdBuildAccelerationStructuresKHR(place->commands, a->buildCount, infos, ranges);
    else
        tt_add_note(&replayer->result->notes,
                    "a build of acceleration structures is left out, since its input lies in no buffer");
    return true;
}
