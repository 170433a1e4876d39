#include "format/model/walker.h"

#include <stdlib.h>

static void bind_descriptor(tt_walker *walker, tt_descriptor descriptor)
{
    if (walker->on_record)
        walker->on_record(walker, descriptor.written_by);
    /* A top level is often built between its bind and its use. */
    bool is_structure = descriptor.type == TT_VkAccelerationStructureKHR;
    if (!is_structure)
        tt_access_descriptor(walker, &descriptor, TT_READS);
    if ((descriptor.is_storage || is_structure) && !TT_APPEND(&walker->storage, descriptor))
        tt_out_of_memory(walker->objects.error);
}

/* `offsets` are the set's own, or NULL if they are not followed. */
static void bind_set(tt_walker *walker, tt_descriptor_set *set, const uint32_t *offsets)
{
    bool is_new = set->visited_by != walker->submission;
    set->visited_by = walker->submission;
    for (size_t i = 0; (is_new || offsets) && i < set->descriptors.count; i++) {
        tt_descriptor descriptor = set->descriptors.items[i];
        bool has_offset = offsets && descriptor.dynamic_index < set->dynamic_count;
        if (has_offset)
            descriptor.offset += offsets[descriptor.dynamic_index];
        else if (descriptor.dynamic_index != TT_NOT_DYNAMIC)
            descriptor.size = VK_WHOLE_SIZE;
        if (is_new || has_offset)
            bind_descriptor(walker, descriptor);
    }
}

static void bind_sets(tt_walker *walker, const tt_set_bind *bind)
{
    uint64_t used = 0;
    for (uint32_t i = 0; i < bind->set_count; i++) {
        tt_descriptor_set *set = TT_FIND(&walker->objects, VkDescriptorSet, bind->sets[i]);
        if (!set)
            continue;
        bool follows =
            walker->follows_dynamic_offsets && set->dynamic_count && used + set->dynamic_count <= bind->offset_count;
        bind_set(walker, set, follows ? bind->offsets + used : NULL);
        used += set->dynamic_count;
    }
    for (uint32_t w = 0; w < bind->write_count; w++)
        for (uint32_t i = 0, count = tt_element_count(&bind->writes[w]); i < count; i++)
            bind_descriptor(walker, tt_descriptor_in(&bind->writes[w], i));
}

static void note_bound_shader(void *context, tt_handle_type type, TT_UNUSED VkShaderStageFlagBits stage, tt_id id)
{
    tt_walker *walker = context;
    walker->effects |= tt_map_get(&walker->objects.shader_effects, tt_object_key(type, id));
}

static void run_shaders(tt_walker *walker)
{
    tt_access_addressed(walker, (unsigned)walker->effects & ~TT_WRITES_BY_DESCRIPTOR);
    if (!(walker->effects & (TT_WRITES_BY_DESCRIPTOR | TT_BOTTOM_LEVELS)))
        return;
    TT_FOR_EACH (descriptor, &walker->storage)
        if (!descriptor->is_storage || walker->effects & TT_WRITES_BY_DESCRIPTOR)
            tt_access_descriptor(walker, descriptor, descriptor->is_storage ? TT_WRITES : TT_READS);
}

static void walk_body(tt_walker *walker, VkCommandBuffer commands, unsigned depth);

static void walk_call(tt_walker *walker, const tt_record *record, void *arguments, unsigned depth)
{
    tt_command_id command = record->command;
    const tt_vkCmdExecuteCommands *execute = arguments;
    bool is_own_node = !depth && tt_class_of(command) == TT_CLASS_TRANSFER;
    tt_set_bind bind;
    if (walker->on_call)
        walker->on_call(walker, command, arguments);
    walker->node = is_own_node ? ++walker->last_node : walker->submission;
    walker->reached = is_own_node ? 0 : walker->reached;
    tt_access_named(walker, command, arguments);
    if (is_own_node && walker->on_transfer)
        walker->on_transfer(walker, record, arguments);
    walker->node = walker->submission;

    if (tt_begins_pass(command))
        tt_access_attachments(walker, command, arguments);
    else if (tt_class_of(command) == TT_CLASS_BARRIER)
        tt_access_barriers(walker, command, arguments);
    else if (tt_class_of(command) == TT_CLASS_BIND_SHADERS)
        tt_visit_bound_shaders(command, arguments, note_bound_shader, walker);
    else if (tt_read_set_bind(command, arguments, &bind))
        bind_sets(walker, &bind);
    else if (tt_is_dispatch(command) || tt_ends_pass(command))
        run_shaders(walker);
    for (uint32_t i = 0; command == TT_vkCmdExecuteCommands && i < execute->commandBufferCount; i++)
        walk_body(walker, execute->pCommandBuffers[i], depth + 1);
}

static void walk_body(tt_walker *walker, VkCommandBuffer commands, unsigned depth)
{
    const tt_recorded_body *body = tt_body_of(&walker->objects, commands);
    tt_error *error = walker->objects.error;
    if (depth > TT_SECONDARY_LIMIT)
        tt_fail(error, TT_BAD_FILE, "secondaries are past the limit of %d within each other", TT_SECONDARY_LIMIT);
    if (!body || error->status)
        return;
    if (walker->on_record)
        walker->on_record(walker, body->recorded_by);
    TT_FOR_EACH_CALL (record, body->calls, body->size, error) {
        if (!depth)
            tt_arena_reset(&walker->decoder.arena);
        void *arguments = tt_decode(&walker->decoder, &record, error);
        if (arguments && !tt_command_is(record.command, TT_COMMAND_IN_BODY))
            tt_fail(error, TT_BAD_FILE, "%s stands inside a command buffer", tt_name_of(record.command));
        else if (arguments && !tt_is_classified(record.command))
            tt_fail(error, TT_UNSUPPORTED, "cannot tell what %s reads and writes", tt_name_of(record.command));
        else if (arguments)
            walk_call(walker, &record, arguments, depth);
    }
}

void tt_walk_submission(tt_walker *walker, tt_command_id command, const void *arguments)
{
    walker->node = walker->submission = walker->last_node;
    walker->effects = walker->reached = 0;
    walker->storage.count = 0;
    for (tt_submitted each = {0}; tt_next_submitted(command, arguments, &each);)
        walk_body(walker, each.commands, 0);
}

void tt_walker_forget(tt_walker *walker)
{
    tt_objects_free(&walker->objects);
    tt_arena_free(&walker->decoder.arena);
    free(walker->storage.items);
    walker->storage = (__typeof__(walker->storage)){0};
    walker->last_node = 0;
}
