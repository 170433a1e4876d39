/* Each node has an edge to the nodes that made what it names, and that last wrote what it reads.
 * All that can be reached from the range is needed. */
#include "replay/trim/dependencies.h"

#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/visit.h"
#include "format/stream/added_objects.h"
#include "replay/trim/writers.h"

typedef struct {
    tt_node to;
    uint32_t next; /* the index of the same node's previous edge, or 0 */
} edge;

typedef struct {
    uint32_t last_edge;
    tt_node last_needed_by;
} vertex;

typedef struct {
    tt_walker walker;
    tt_dependencies *dependencies;
    tt_error *error;
    tt_decoder decoder;
    TT_ARRAY(vertex) vertices;
    TT_ARRAY(edge) edges;
    tt_map makers;  /* by object key */
    tt_map queries; /* the last writers of queries, events and acceleration structures */
    tt_map written; /* by memory id */
    tt_map asked;   /* the hashes of the queries for addresses and handles so far */
    bool waits_for_events;
} search;

/* Node 0 stands for the range. */
static void add_edge(search *self, tt_node from, tt_node to)
{
    while (self->vertices.count <= self->walker.last_node)
        if (!TT_APPEND(&self->vertices, (vertex){0, UINT32_MAX}) && !tt_out_of_memory(self->error))
            return;
    from = self->dependencies->first_in_range && from >= self->dependencies->first_in_range ? 0 : from;
    if (!to || from == to || self->vertices.items[to].last_needed_by == from)
        return;
    if (self->edges.count == UINT32_MAX || !TT_APPEND(&self->edges, (edge){to, self->vertices.items[from].last_edge})) {
        tt_out_of_memory(self->error);
        return;
    }
    self->vertices.items[from].last_edge = (uint32_t)self->edges.count;
    self->vertices.items[to].last_needed_by = from;
}

static void on_record(tt_walker *walker, tt_node record)
{
    add_edge((search *)walker, walker->node, record);
}

static void update(tt_walker *walker, tt_node *writer, tt_access access)
{
    if (access != TT_OVERWRITES)
        on_record(walker, *writer);
    if (access != TT_READS)
        *writer = walker->node;
}

/* The last writer of each subresource. */
static tt_node *writers_of(tt_walker *walker, const tt_image *image)
{
    return tt_stage_state(&walker->objects, tt_object_key(TT_VkImage, image->id),
                          tt_subresource_count(image) * sizeof(tt_node) + 1);
}

static void on_image(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, tt_access access)
{
    tt_node *writers = writers_of(walker, image);
    if (writers)
        TT_FOR_EACH_SUBRESOURCE (index, image, range)
            update(walker, &writers[index], access);
}

/* Discarded contents have no writer, so what follows does not depend on this submission for them. */
static void on_layout(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, bool discards,
                      TT_UNUSED VkImageLayout layout)
{
    tt_node *writers = discards ? writers_of(walker, image) : NULL;
    if (writers)
        TT_FOR_EACH_SUBRESOURCE (index, image, range)
            writers[index] = 0;
}

static void on_query(tt_walker *walker, uint64_t key, uint32_t index, tt_access access)
{
    search *self = (search *)walker;
    uint64_t place = key << 32 | (key >> 32 == TT_VkQueryPool ? index : ~(uint32_t)(key >> 32));
    tt_node writer = (tt_node)tt_map_get(&self->queries, place);
    update(walker, &writer, access);
    tt_map_put(self->error, &self->queries, place, writer);
}

static void on_bytes(tt_walker *walker, tt_id memory, tt_range bytes, tt_access access)
{
    search *self = (search *)walker;
    tt_writers *list = tt_map_ensure(&self->written, memory, sizeof *list);
    bool enough =
        list && (!self->dependencies->first_in_range || tt_add_range_at(&self->dependencies->bytes, memory, bytes));
    size_t first = enough ? TT_FIRST_ENDING_AFTER(list, bytes.begin) : 0, after = first;
    for (; enough && after < list->count && list->items[after].bytes.begin < bytes.end; after++)
        if (access != TT_OVERWRITES)
            on_record(walker, list->items[after].writer);
    if (!enough || (access != TT_READS && !tt_overwrite(list, first, after, (tt_written){bytes, walker->node})))
        tt_out_of_memory(self->error);
}

static void need_maker(void *context, const tt_member *member, uint64_t key)
{
    search *self = context;
    tt_node maker = (tt_node)tt_map_get(&self->makers, key);
    if (maker)
        on_record(&self->walker, maker);
    /* Also the images of a swapchain, and queues, which are fetched again and again. */
    else if (member->output)
        tt_map_put(self->error, &self->makers, key, self->walker.node);
}

static void need_makers(search *self, tt_command_id command, void *arguments)
{
    tt_visit_call(&(tt_visitor){.on_id = need_maker, .context = self}, command, arguments);
}

static void on_addressed(tt_walker *walker, uint64_t key)
{
    on_record(walker, (tt_node)tt_map_get(&((search *)walker)->makers, key));
}

static void on_transfer(tt_walker *walker, const tt_record *record, void *arguments)
{
    need_makers((search *)walker, record->command, arguments);
    add_edge((search *)walker, walker->submission, walker->node);
}

/* Whoever needs the resource needs this call too. */
static void attach(void *context, const tt_member *member, uint64_t key)
{
    search *self = context;
    if (member->kind == TT_KIND_OBJECT || key >> 32 == TT_VkBuffer || key >> 32 == TT_VkImage ||
        key >> 32 == TT_VkSwapchainKHR)
        if (tt_map_get(&self->makers, key))
            add_edge(self, (tt_node)tt_map_get(&self->makers, key), self->walker.node);
}

/* Replay learns from these calls what the values in the program's data stand for. A program may ask in every frame. */
static void attach_first_query(search *self, const tt_record *record, const void *arguments)
{
    tt_command_id command = record->command;
    uint64_t key =
        command == TT_vkGetBufferDeviceAddress
            ? TT_KEY(VkBuffer, ((const tt_vkGetBufferDeviceAddress *)arguments)->pInfo->buffer)
        : command == TT_vkGetAccelerationStructureDeviceAddressKHR
            ? TT_KEY(VkAccelerationStructureKHR,
                     ((const tt_vkGetAccelerationStructureDeviceAddressKHR *)arguments)->pInfo->accelerationStructure)
        : command == TT_vkGetRayTracingShaderGroupHandlesKHR
            ? TT_KEY(VkPipeline, ((const tt_vkGetRayTracingShaderGroupHandlesKHR *)arguments)->pipeline)
            : 0;
    tt_node maker = key ? (tt_node)tt_map_get(&self->makers, key) : 0;
    uint64_t hash = maker ? XXH3_64bits(record->bytes, record->size) : 0;
    if (maker && !tt_map_get(&self->asked, hash) && tt_map_put(self->error, &self->asked, hash, 1))
        add_edge(self, maker, self->walker.node);
}

static void need_updates(search *self, VkDescriptorSet id)
{
    tt_descriptor_set *set = TT_FIND(&self->walker.objects, VkDescriptorSet, id);
    if (!set || set->visited_by == self->walker.node)
        return;
    set->visited_by = self->walker.node;
    TT_FOR_EACH (descriptor, &set->descriptors)
        on_record(&self->walker, descriptor->written_by);
}

/* A driver may look at these while it records, even if the range ends before the submission. */
static void need_what_is_bound(search *self, tt_command_id command, const void *arguments)
{
    const tt_vkCmdExecuteCommands *execute = arguments;
    tt_set_bind bind;
    if (tt_read_set_bind(command, arguments, &bind))
        for (uint32_t i = 0; i < bind.set_count; i++)
            need_updates(self, bind.sets[i]);
    for (uint32_t i = 0; command == TT_vkCmdExecuteCommands && i < execute->commandBufferCount; i++) {
        const tt_recorded_body *body = tt_body_of(&self->walker.objects, execute->pCommandBuffers[i]);
        on_record(&self->walker, body ? body->recorded_by : 0);
    }
}

static void read_body(search *self, const tt_ttRecordCommands *a)
{
    const tt_recorded_body *body = tt_body_of(&self->walker.objects, a->commandBuffer);
    TT_FOR_EACH_CALL (record, body ? body->calls : NULL, body ? body->size : 0, self->error) {
        tt_arena_reset(&self->walker.decoder.arena);
        void *arguments = tt_decode(&self->walker.decoder, &record, self->error);
        if (!arguments)
            return;
        need_makers(self, record.command, arguments);
        need_what_is_bound(self, record.command, arguments);
        if (record.command == TT_vkCmdWaitEvents || record.command == TT_vkCmdWaitEvents2)
            self->waits_for_events = true;
    }
}

void tt_access_presented(tt_walker *walker, const tt_vkQueuePresentKHR *present)
{
    const VkPresentInfoKHR *info = present->pPresentInfo;
    for (uint32_t i = 0; i < info->swapchainCount; i++)
        tt_access_object(walker, tt_swapchain_image(&walker->objects, info->pSwapchains[i], info->pImageIndices[i]),
                         TT_READS);
}

static void follow_host(search *self, tt_command_id command, void *arguments)
{
    const tt_vkUpdateDescriptorSets *sets = arguments;
    tt_access_named(&self->walker, command, arguments);
    for (uint32_t i = 0; command == TT_vkUpdateDescriptorSets && i < sets->descriptorCopyCount; i++)
        need_updates(self, sets->pDescriptorCopies[i].srcSet);
    if (command == TT_vkQueuePresentKHR)
        tt_access_presented(&self->walker, arguments);
    if (command == TT_vkSetEvent && self->waits_for_events && !self->dependencies->first_in_range)
        self->dependencies->keeps_all = "its work may wait for events that the host sets later";
    if (command == TT_vkQueueBindSparse)
        self->dependencies->keeps_all = "it binds sparse memory";
}

bool tt_destroys_or_resets(tt_command_id command)
{
    return tt_command_is(command, TT_COMMAND_DESTROYS) || command == TT_vkResetCommandPool ||
           command == TT_vkResetCommandBuffer || command == TT_vkResetDescriptorPool;
}

static bool completes_an_object(tt_command_id command, const void *arguments)
{
    return command == TT_ttDescribeImage || tt_read_memory_bind(command, arguments, 0, &(tt_memory_bind){0}) ||
           command == TT_vkGetSwapchainImagesKHR || command == TT_vkSetDebugUtilsObjectNameEXT;
}

static void read_call(search *self, const tt_record *record, void *arguments, bool in_prologue)
{
    tt_command_id command = record->command;
    tt_walker *walker = &self->walker;
    tt_node node = walker->node = walker->last_node;
    tt_require_memory(self->error, tt_follow_times(&self->dependencies->times, command, arguments));
    if (tt_command_is(command, TT_COMMAND_NOTE) && command != TT_vkCreateSwapchainKHR)
        add_edge(self, 0, node);
    self->dependencies->highest_id = tt_highest_id(self->dependencies->highest_id, command, arguments);
    if (!tt_destroys_or_resets(command))
        need_makers(self, command, arguments);
    if (completes_an_object(command, arguments))
        tt_visit_call(&(tt_visitor){.on_id = attach, .context = self}, command, arguments);
    attach_first_query(self, record, arguments);
    if (command == TT_ttDescribeCopies || command == TT_vkEnumeratePhysicalDevices || command == TT_vkGetDeviceQueue ||
        command == TT_vkGetDeviceQueue2)
        add_edge(self, 0, node);
    if (!self->dependencies->first_in_range)
        tt_follow_signals(self->dependencies, command, arguments, in_prologue, self->error);
    follow_host(self, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        tt_walk_submission(walker, command, arguments);
    tt_track_call(&walker->objects, command, arguments, node);
    if (command == TT_ttRecordCommands)
        read_body(self, arguments);
}

static void mark_needed(search *self)
{
    tt_dependencies *dependencies = self->dependencies;
    TT_ARRAY(tt_node) open = {0};
    add_edge(self, 0, 0);
    dependencies->nodes = tt_allocate(self->walker.last_node + (size_t)1, 1, self->error);
    dependencies->node_count = dependencies->nodes ? self->walker.last_node : 0;
    for (bool enough = dependencies->nodes && TT_APPEND(&open, 0);
         !self->error->status && (enough || tt_out_of_memory(self->error)) && open.count;) {
        for (uint32_t at = self->vertices.items[open.items[--open.count]].last_edge; at;
             at = self->edges.items[at - 1].next) {
            tt_node to = self->edges.items[at - 1].to;
            enough = enough && (dependencies->nodes[to] || TT_APPEND(&open, to));
            dependencies->nodes[to] = true;
        }
    }
    free(open.items);
}

bool tt_find_dependencies(tt_source *source, tt_frame_range frames, const tt_frame_list *shown,
                          tt_dependencies *dependencies, tt_error *error)
{
    search self = {.walker = {.objects = {.tracking = TT_TRACK_OUTLINES, .error = error},
                              .on_bytes = on_bytes,
                              .on_image = on_image,
                              .on_layout = on_layout,
                              .on_query = on_query,
                              .on_addressed = on_addressed,
                              .on_record = on_record,
                              .on_transfer = on_transfer,
                              .follows_addresses = true},
                   .dependencies = dependencies,
                   .error = error};
    dependencies->times =
        (tt_recorded_times){.frame_count = source->frame_count, .submits_are_frames = source->submits_are_frames};
    tt_record record;
    for (uint32_t frame = 1; frame <= frames.last && !error->status && source->next(source, &record, error);) {
        bool ends_frame = tt_ends_frame(source, record.command);
        tt_node node = ++self.walker.last_node;
        if (frame == frames.first && !dependencies->first_in_range && !source->in_prologue)
            dependencies->first_in_range = self.walker.last_node;
        dependencies->records_before_range += !dependencies->first_in_range;
        tt_arena_reset(&self.decoder.arena);
        /* The second reading follows the earlier writes to memory byte by byte, so none of them is needed as a whole.
         */
        bool is_held = record.command == TT_ttWriteMemory && !dependencies->first_in_range;
        void *arguments = is_held || tt_record_failed(&record) ? NULL : tt_decode(&self.decoder, &record, error);
        if (arguments)
            read_call(&self, &record, arguments, source->in_prologue);
        if (ends_frame && tt_frame_list_has(shown, frame))
            add_edge(&self, 0, node);
        frame += ends_frame;
        if (ends_frame && frame < frames.first)
            tt_forget_in_flight(dependencies);
    }
    if (!error->status)
        mark_needed(&self);
    tt_walker_forget(&self.walker);
    tt_arena_free(&self.decoder.arena);
    free(self.vertices.items);
    free(self.edges.items);
    tt_map_free(&self.makers, NULL);
    tt_map_free(&self.queries, NULL);
    tt_map_free(&self.asked, NULL);
    tt_map_free(&self.written, tt_free_array);
    return !error->status;
}

void tt_dependencies_free(tt_dependencies *dependencies)
{
    free(dependencies->nodes);
    tt_recorded_times_free(&dependencies->times);
    tt_map_free(&dependencies->bytes, tt_free_array);
    tt_map_free(&dependencies->signals, NULL);
    tt_map_free(&dependencies->in_flight, free);
}
