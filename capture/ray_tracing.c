/* Acceleration structures and ray tracing pipelines. */
#include "capture/hooks.h"
#include "capture/recording.h"
#include "capture/stream.h"

/* Members that the kind of geometry ignores may hold anything, and are left out. */
static TtGeometry flat_geometry(const VkAccelerationStructureGeometryKHR *given,
                                VkAccelerationStructureBuildRangeInfoKHR range)
{
    const VkAccelerationStructureGeometryTrianglesDataKHR *triangles = &given->geometry.triangles;
    TtGeometry flat = {given->geometryType, given->flags, .range = {range.primitiveCount, range.primitiveOffset, 0, 0}};
    if (given->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
        flat.data = triangles->vertexData.deviceAddress;
        flat.stride = triangles->vertexStride;
        flat.vertexFormat = triangles->vertexFormat;
        flat.maxVertex = triangles->maxVertex;
        flat.indexType = triangles->indexType;
        flat.indexData = triangles->indexType == VK_INDEX_TYPE_NONE_KHR ? 0 : triangles->indexData.deviceAddress;
        flat.transformData = triangles->transformData.deviceAddress;
        flat.range = range;
    } else if (given->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR) {
        flat.data = given->geometry.aabbs.data.deviceAddress;
        flat.stride = given->geometry.aabbs.stride;
    } else {
        flat.data = given->geometry.instances.data.deviceAddress;
        flat.arrayOfPointers = given->geometry.instances.arrayOfPointers;
    }
    return flat;
}

static bool flatten_build(const VkAccelerationStructureBuildGeometryInfoKHR *info,
                          const VkAccelerationStructureBuildRangeInfoKHR *ranges, tt_arena *arena,
                          TtStructureBuild *flat)
{
    TtGeometry *geometries = tt_arena_zeroed(arena, info->geometryCount, sizeof *geometries);
    for (uint32_t i = 0; geometries && i < info->geometryCount; i++)
        geometries[i] = flat_geometry(info->pGeometries ? &info->pGeometries[i] : info->ppGeometries[i], ranges[i]);
    bool updates = info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    *flat = (TtStructureBuild){info->type,
                               info->flags,
                               info->mode,
                               updates ? info->srcAccelerationStructure : VK_NULL_HANDLE,
                               info->dstAccelerationStructure,
                               info->scratchData.deviceAddress,
                               info->geometryCount,
                               geometries};
    return geometries != NULL;
}

/* The call's unions and arrays of pointers have no stored form, so it is recorded as ttCmdBuildStructures. */
void tt_build_structures(const tt_call *call)
{
    const tt_vkCmdBuildAccelerationStructuresKHR *a = call->arguments;
    tt_recording *recording = tt_recording_of(a->commandBuffer);
    tt_call_next(call);
    if (!recording)
        return;
    tt_arena_reset(&recording->scratch);
    TtStructureBuild *builds = tt_arena_zeroed(&recording->scratch, a->infoCount, sizeof *builds);
    for (uint32_t i = 0; builds && i < a->infoCount; i++)
        if (!flatten_build(&a->pInfos[i], a->ppBuildRangeInfos[i], &recording->scratch, &builds[i]))
            builds = NULL;
    if (tt_check_memory(builds != NULL))
        TT_ENCODE(&recording->encoder, ttCmdBuildStructures, a->commandBuffer, a->infoCount, builds);
}

/* A deferred operation may complete at once. Its pipelines then exist when the call is recorded. */
void tt_create_ray_pipelines(const tt_call *call)
{
    tt_vkCreateRayTracingPipelinesKHR *a = call->arguments;
    bool was_deferred = a->deferredOperation != VK_NULL_HANDLE;
    a->deferredOperation = VK_NULL_HANDLE;
    tt_create_pipelines(call);
    if (was_deferred && a->result == VK_SUCCESS)
        a->result = VK_OPERATION_NOT_DEFERRED_KHR;
}

/* As after an update of the driver, a program then builds its structures instead of loading them. */
void tt_refuse_serialized_structures(const tt_call *call)
{
    *((tt_vkGetDeviceAccelerationStructureCompatibilityKHR *)call->arguments)->pCompatibility =
        VK_ACCELERATION_STRUCTURE_COMPATIBILITY_INCOMPATIBLE_KHR;
    tt_record_made_call(call);
}

void tt_load_serialized_structure(const tt_call *call)
{
    tt_warn(call->layer, "the program loads a serialized acceleration structure, so the trace will not replay");
    tt_forward(call);
}
