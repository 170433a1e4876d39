#include "tools/shaders/pipelines.h"

#include "format/model/commands.h"
#include "format/model/pipeline.h"
#include "replay/statistics.h"
#include "tools/os/paths.h"
#include "tools/results/shaders.h"

/* The maps are by the object key of a VkPipeline. */
typedef struct {
    tt_compiler *compiler;
    tt_decoder decoder;
    tt_error *error;
    tt_notes *notes;
    json_t *descriptions;
    json_t *pipelines;     /* the list in the result, which leaves libraries out */
    tt_map entries;        /* borrowed from that list */
    tt_map libraries;      /* each one's list of executables */
    tt_map names;          /* from vkSetDebugUtilsObjectNameEXT */
    tt_map originals;      /* see tt_rotate_options */
    tt_map variant_counts; /* of the program's pipelines */
} collector;

static void release_json(void *json)
{
    json_decref(json);
}

/* The map takes `json` over. */
static void keep_json(collector *self, tt_map *map, uint64_t key, json_t *json)
{
    json_decref(tt_pointer(tt_map_remove(map, key)));
    if (json && tt_map_set(map, key, (uintptr_t)json))
        return;
    json_decref(json);
    tt_out_of_memory(self->error);
}

static json_t *value_json(const VkPipelineExecutableStatisticKHR *statistic)
{
    switch (statistic->format) {
    case VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_BOOL32_KHR:
        return json_boolean(statistic->value.b32);
    case VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_INT64_KHR:
        return json_integer(statistic->value.i64);
    case VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_UINT64_KHR:
        return statistic->value.u64 <= INT64_MAX ? json_integer((json_int_t)statistic->value.u64)
                                                 : json_real((double)statistic->value.u64);
    case VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_FLOAT64_KHR:
        return tt_statistic_json(statistic->value.f64);
    default:
        return json_null();
    }
}

/* A driver may fill the array to its end, with no NUL. */
static json_t *driver_text(const char text[VK_MAX_DESCRIPTION_SIZE])
{
    return tt_json_text(tt_format_path("%.*s", (int)VK_MAX_DESCRIPTION_SIZE, text).text);
}

static json_t *executable_json(const collector *self, const tt_executable *executable)
{
    json_t *stages = json_array(), *statistics = json_object();
    for (uint32_t bit = 1; bit <= INT32_MAX; bit <<= 1)
        if (executable->properties->stages & bit)
            json_array_append_new(stages, json_string(tt_enum_name(TT_VkShaderStageFlags, (int32_t)bit)));
    for (uint32_t i = 0; i < executable->statistic_count; i++) {
        const VkPipelineExecutableStatisticKHR *statistic = &executable->statistics[i];
        json_t *name = driver_text(statistic->name);
        json_object_set_new(statistics, json_string_value(name), value_json(statistic));
        if (!json_object_get(self->descriptions, json_string_value(name)))
            json_object_set_new(self->descriptions, json_string_value(name), driver_text(statistic->description));
        json_decref(name);
    }
    return json_pack("{so so sI so}", "name", driver_text(executable->properties->name), "stages", stages,
                     "subgroup_size", (json_int_t)executable->properties->subgroupSize, "statistics", statistics);
}

static bool share_a_stage(const json_t *executable, const json_t *other)
{
    TT_FOR_EACH_JSON (stage, tt_json_at(executable, "stages"))
        TT_FOR_EACH_JSON (other_stage, tt_json_at(other, "stages"))
            if (json_equal(stage, other_stage))
                return true;
    return false;
}

/* A pipeline that only links may report just some of its executables, or none: on Turnip it has the "Binning VS", and
 * its libraries have the "VS" and the "FS". Link-time optimisation compiles a stage anew, perhaps under another name.
 */
static void add_linked_executables(const collector *self, const VkGraphicsPipelineCreateInfo *info, json_t *executables)
{
    const VkPipelineLibraryCreateInfoKHR *linked = tt_pipeline_libraries(info);
    bool is_optimised = tt_pipeline_flags(info) & VK_PIPELINE_CREATE_LINK_TIME_OPTIMIZATION_BIT_EXT;
    size_t own_count = json_array_size(executables), place = 0;
    for (uint32_t i = 0; i < linked->libraryCount; i++) {
        const json_t *library = tt_map_find(&self->libraries, TT_KEY(VkPipeline, linked->pLibraries[i]));
        TT_FOR_EACH_JSON (executable, library) {
            bool is_replaced = false;
            for (size_t j = place; j < place + own_count; j++) {
                const json_t *own = json_array_get(executables, j);
                is_replaced |=
                    share_a_stage(executable, own) && (is_optimised || tt_json_same_at(executable, own, "name"));
            }
            if (!is_replaced)
                json_array_insert(executables, place++, executable);
        }
    }
}

/* `graphics` is NULL for any other type. */
static void add_pipeline(collector *self, VkDevice device, VkPipeline pipeline, const char *type,
                         const VkGraphicsPipelineCreateInfo *graphics)
{
    uint64_t key = TT_KEY(VkPipeline, pipeline), original = tt_map_get(&self->originals, key);
    if (!pipeline || tt_map_get(&self->entries, key) || self->error->status)
        return;
    uint32_t count;
    const tt_executable *found =
        tt_query_executables(self->compiler, TT_ID(device), TT_ID(pipeline), &count, self->error);
    json_t *executables = json_array();
    for (uint32_t i = 0; found && i < count; i++)
        json_array_append_new(executables, executable_json(self, &found[i]));
    if (graphics)
        add_linked_executables(self, graphics, executables);
    if (graphics && tt_pipeline_flags(graphics) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR) {
        keep_json(self, &self->libraries, key, executables);
        return;
    }
    bool is_added = original == TT_NO_ORIGINAL;
    uint64_t original_key = original && !is_added ? tt_object_key(TT_VkPipeline, (tt_id)original) : key;
    uint64_t variant = tt_map_get(&self->variant_counts, original_key) + 1;
    json_t *entry =
        json_pack("{sI sI sn ss sb sb so}", "pipeline", (json_int_t)(tt_id)original_key, "variant", (json_int_t)variant,
                  "name", "type", type, "added", is_added, "used", false, "executables", executables);
    if (json_array_append_new(self->pipelines, entry) != 0 || !tt_map_set(&self->entries, key, (uintptr_t)entry) ||
        !tt_map_set(&self->variant_counts, original_key, variant))
        tt_out_of_memory(self->error);
}

static void mark_used(const collector *self, VkPipeline pipeline)
{
    json_object_set_new(tt_map_find(&self->entries, TT_KEY(VkPipeline, pipeline)), "used", json_true());
}

/* Binding a graphics pipeline does not count as using it, since turning drops each bind that no draw follows. */
static void find_uses(collector *self, const tt_ttRecordCommands *call)
{
    VkPipeline awaits_draw = VK_NULL_HANDLE;
    TT_FOR_EACH_CALL (record, call->pBody, call->bodySize, self->error) {
        const tt_vkCmdBindPipeline *bind =
            record.command == TT_vkCmdBindPipeline ? tt_decode(&self->decoder, &record, self->error) : NULL;
        if (bind && bind->pipelineBindPoint == VK_PIPELINE_BIND_POINT_GRAPHICS) {
            awaits_draw = bind->pipeline;
        } else if (bind) {
            mark_used(self, bind->pipeline);
        } else if (awaits_draw && tt_is_draw(record.command)) {
            mark_used(self, awaits_draw);
            awaits_draw = VK_NULL_HANDLE;
        }
    }
}

static void collect(collector *self, const tt_record *record)
{
    tt_command_id command = record->command;
#ifdef VK_EXT_shader_object
    if (command == TT_vkCreateShadersEXT)
        tt_add_note(self->notes, "shader objects are left out, since Vulkan has statistics only for pipelines");
#endif
    bool is_graphics = command == TT_vkCreateGraphicsPipelines, creates = is_graphics ||
                                                                          command == TT_vkCreateComputePipelines ||
                                                                          command == TT_vkCreateRayTracingPipelinesKHR;
    tt_arena_reset(&self->decoder.arena);
    const void *call = creates || command == TT_ttRecordCommands || command == TT_vkSetDebugUtilsObjectNameEXT
                           ? tt_decode(&self->decoder, record, self->error)
                           : NULL;
    const tt_vkCreateGraphicsPipelines *graphics = call;
    const tt_vkSetDebugUtilsObjectNameEXT *naming = call;
    if (call && creates)
        TT_FOR_EACH_SUBJECT (key, command, call)
            add_pipeline(self, *(const VkDevice *)call, TT_HANDLE(VkPipeline, (tt_id)key),
                         is_graphics                              ? "graphics"
                         : command == TT_vkCreateComputePipelines ? "compute"
                                                                  : "ray_tracing",
                         is_graphics ? &graphics->pCreateInfos[key_index] : NULL);
    else if (call && command == TT_ttRecordCommands)
        find_uses(self, call);
    else if (call && naming->pNameInfo->objectType == VK_OBJECT_TYPE_PIPELINE)
        keep_json(self, &self->names, tt_object_key(TT_VkPipeline, (tt_id)naming->pNameInfo->objectHandle),
                  tt_json_text(naming->pNameInfo->pObjectName));
}

static void compile_all(collector *self, tt_source *source)
{
    uint32_t frame = 1;
    for (tt_record record; !self->error->status && source->next(source, &record, self->error);) {
        if (tt_compile_record(self->compiler, &record, frame, self->error) && !tt_record_failed(&record))
            collect(self, &record);
        frame += tt_ends_frame(source, record.command);
    }
    TT_FOR_EACH_JSON (entry, self->pipelines) {
        json_t *name =
            tt_map_find(&self->names, tt_object_key(TT_VkPipeline, (tt_id)tt_json_number_at(entry, "pipeline")));
        if (name)
            json_object_set(entry, "name", name);
    }
}

json_t *tt_compile_case(tt_session *session, tt_rotate_options turning, tt_watch *watch, json_t *descriptions,
                        tt_error *error)
{
    collector self = {.compiler = tt_compiler_new(&session->gpu, &watch->where, error),
                      .error = error,
                      .notes = &session->notes,
                      .descriptions = descriptions,
                      .pipelines = json_array()};
    tt_rotation_report report = {0};
    turning.pipeline_originals = &self.originals;
    tt_source *source = self.compiler ? tt_session_source(session, &turning, &report, error) : NULL;
    if (source)
        compile_all(&self, source);
    tt_source_close(source);
    bool translates = self.compiler && tt_compiler_result(self.compiler)->translates_addresses;
    if (self.compiler)
        tt_add_notes(&session->notes, &tt_compiler_result(self.compiler)->notes);
    tt_compiler_free(self.compiler);

    json_t *result = error->status ? NULL : json_pack("{ss}", "asked_strategy", tt_strategy_names[turning.strategy]);
    if (result) {
        tt_add_turning_json(result, &session->summary, &turning, &report);
        json_object_set_new(result, "translates_addresses", json_boolean(translates));
        json_object_set(result, "pipelines", self.pipelines);
        json_object_set_new(result, "totals", tt_sum_statistics(self.pipelines));
    }
    tt_add_notes(&session->notes, &report.notes);
    tt_rotation_report_free(&report);
    json_decref(self.pipelines);
    tt_arena_free(&self.decoder.arena);
    tt_map_free(&self.entries, NULL);
    tt_map_free(&self.libraries, release_json);
    tt_map_free(&self.names, release_json);
    tt_map_free(&self.originals, NULL);
    tt_map_free(&self.variant_counts, NULL);
    return result;
}
