#include "replay/fit/structure_sizes.h"

#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/filter.h"
#include "format/stream/rewrite.h"

/* All builds of one kind into one structure. The size only grows with the counts ("Acceleration Structure Sizes"), so
 * it keeps the largest of each. */
typedef struct {
    TtStructureBuild build;
    TtGeometry geometries[];
} shape;

typedef struct {
    tt_map shapes;  /* by a hash of all but the counts */
    tt_map sources; /* the ids of the structures that are copied into it */
    uint64_t visited_by;
} structure_plan;

typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_map plans; /* by id */
    bool has_read_ahead;
    tt_call_filter filter;
    uint64_t visit_count;
} sizer;

static structure_plan *plan_for(sizer *self, VkAccelerationStructureKHR structure)
{
    return tt_map_require(self->stage.error, &self->plans, TT_ID(structure), sizeof(structure_plan));
}

static void check_format(const sizer *self, const TtGeometry *geometry)
{
    if (geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR && geometry->range.primitiveCount &&
        tt_has_extension(&self->gpu->capabilities, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME) &&
        !(tt_format_support(&self->gpu->capabilities, geometry->vertexFormat).bufferFeatures &
          VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR))
        tt_fail(self->stage.error, TT_UNSUPPORTED,
                "the trace needs acceleration structures with vertices in %s, which %s lacks",
                tt_enum_name(TT_VkFormat, (int32_t)geometry->vertexFormat), self->gpu->properties->deviceName);
}

static void note_build(sizer *self, const TtStructureBuild *build)
{
    uint64_t hash = XXH3_64bits((uint64_t[]){build->type, build->flags, build->geometryCount}, 3 * sizeof hash);
    TT_FOR_EACH_OF (each, build->pGeometries, build->geometryCount) {
        const uint64_t kind[] = {each->geometryType, each->flags, each->vertexFormat, each->indexType,
                                 !each->transformData};
        hash = XXH3_64bits_withSeed(kind, sizeof kind, hash);
        check_format(self, each);
    }
    structure_plan *plan = plan_for(self, build->dst);
    shape *known = plan ? tt_map_require(self->stage.error, &plan->shapes, hash,
                                         sizeof *known + build->geometryCount * sizeof(TtGeometry))
                        : NULL;
    if (!known || (known->build.pGeometries && known->build.geometryCount != build->geometryCount))
        return;
    known->build = (TtStructureBuild){build->type, build->flags, .geometryCount = build->geometryCount,
                                      .pGeometries = known->geometries};
    for (uint32_t i = 0; i < build->geometryCount; i++) {
        TtGeometry before = known->geometries[i], *kept = &known->geometries[i];
        *kept = build->pGeometries[i];
        kept->maxVertex = TT_MAX(kept->maxVertex, before.maxVertex);
        kept->range.primitiveCount = TT_MAX(kept->range.primitiveCount, before.range.primitiveCount);
    }
}

static bool fills_structure(TT_UNUSED void *context, tt_command_id command)
{
    return command == TT_ttCmdBuildStructures || command == TT_vkCmdCopyAccelerationStructureKHR ||
           command == TT_vkCmdCopyMemoryToAccelerationStructureKHR;
}

/* A compacted copy gets the room of its source, since its own size is known only once the GPU has built that. */
static void read_body(tt_rewrite *stage, const tt_record *record)
{
    sizer *self = (sizer *)stage;
    const tt_ttRecordCommands *body = record->command == TT_ttRecordCommands ? tt_rewrite_decode(stage, record) : NULL;
    if (!body)
        return;
    TT_FOR_EACH_CALL_OF (&self->filter, call, body->pBody, body->bodySize, self->stage.error) {
        const void *a = fills_structure(NULL, call.command) ? tt_rewrite_decode(&self->stage, &call) : NULL;
        const tt_ttCmdBuildStructures *builds = a;
        for (uint32_t i = 0; a && call.command == TT_ttCmdBuildStructures && i < builds->buildCount; i++)
            note_build(self, &builds->pBuilds[i]);
        if (a && call.command == TT_vkCmdCopyMemoryToAccelerationStructureKHR)
            tt_fail(self->stage.error, TT_UNSUPPORTED,
                    "the program loads a serialized acceleration structure, which cannot be replayed");
        const VkCopyAccelerationStructureInfoKHR *copy = a && call.command == TT_vkCmdCopyAccelerationStructureKHR
                                                             ? ((const tt_vkCmdCopyAccelerationStructureKHR *)a)->pInfo
                                                             : NULL;
        structure_plan *plan = copy ? plan_for(self, copy->dst) : NULL;
        if (plan)
            tt_map_put(self->stage.error, &plan->sources, TT_ID(copy->src), 1);
    }
}

static bool read_ahead(sizer *self)
{
    tt_make_filter(&self->filter, fills_structure, NULL);
    return self->has_read_ahead = tt_rewrite_look_ahead(&self->stage, read_body);
}

static void emit_shapes(sizer *self, VkDevice device, VkAccelerationStructureKHR structure)
{
    tt_key_list open = {0};
    self->visit_count++;
    for (bool enough = TT_ADD(self->stage.error, &open, TT_ID(structure)); enough && open.count;) {
        structure_plan *plan = tt_map_find(&self->plans, open.items[--open.count]);
        if (!plan || plan->visited_by == self->visit_count)
            continue;
        plan->visited_by = self->visit_count;
        TT_FOR_EACH_ENTRY (entry, &plan->shapes) {
            TtStructureBuild build = ((const shape *)tt_pointer(entry->value))->build;
            build.dst = structure;
            TT_ENCODE(&self->stage.out, ttSizeStructure, device, &build);
        }
        TT_FOR_EACH_ENTRY (source, &plan->sources)
            enough = enough && TT_ADD(self->stage.error, &open, source->key);
    }
    free(open.items);
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    sizer *self = (sizer *)stage;
    if (record->command != TT_vkCreateAccelerationStructureKHR || tt_record_failed(record) ||
        (!self->has_read_ahead && !read_ahead(self)))
        return TT_KEEP;
    const tt_vkCreateAccelerationStructureKHR *a = tt_rewrite_decode(stage, &stage->kept);
    if (a)
        emit_shapes(self, a->device, *a->pAccelerationStructure);
    return TT_KEEP;
}

static void free_plan(void *freed)
{
    structure_plan *plan = freed;
    tt_map_free(&plan->shapes, free);
    tt_map_free(&plan->sources, NULL);
    free(plan);
}

static void release(tt_rewrite *stage)
{
    tt_map_free(&((sizer *)stage)->plans, free_plan);
}

tt_source *tt_size_structures(tt_source *source, const tt_gpu *gpu, tt_error *error)
{
    sizer *self = tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .release = release}, source, error);
    if (!self)
        return NULL;
    self->gpu = gpu;
    return &self->stage.source;
}
