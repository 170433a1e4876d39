#include "replay/overlap/in_flight.h"

#include <stdlib.h>

#include "format/codec/visit.h"

#define DEEPEST_PARENT 4 /* from a framebuffer to its view, its image and its memory */

typedef TT_ARRAY(uint64_t) key_list;

static void free_list(void *list)
{
    if (list)
        free(((key_list *)list)->items);
    free(list);
}

static void check_memory(tt_in_flight *self, bool enough)
{
    if (!enough)
        tt_out_of_memory(self->walker.objects.error);
}

static tt_submission *newest(tt_in_flight *self)
{
    return &self->submissions.items[self->submissions.count - 1];
}

bool tt_add_bytes(tt_map *bytes, tt_id memory, tt_range range)
{
    tt_ranges *ranges = tt_map_ensure(bytes, memory, sizeof *ranges);
    return ranges && (tt_range_is_empty(range) || tt_ranges_add(ranges, range));
}

void tt_free_bytes(tt_map *bytes)
{
    TT_FOR_EACH_ENTRY (entry, bytes)
        free(((tt_ranges *)tt_pointer(entry->value))->items);
    tt_map_free(bytes, free);
}

static void use(tt_in_flight *self, uint64_t key, uint64_t flags, unsigned depth)
{
    tt_map *objects = &newest(self)->objects;
    uint64_t known = tt_map_get(objects, key);
    if (flags & TT_IS_WRITTEN_LAST & ~known)
        check_memory(self, TT_APPEND(&self->last_writes, key));
    if (flags & ~known)
        check_memory(self, tt_map_set(objects, key, known | flags));
    const key_list *parents = known || depth == DEEPEST_PARENT ? NULL : tt_map_find(&self->parents, key);
    for (size_t i = 0; parents && i < parents->count; i++)
        use(self, parents->items[i], TT_IS_USED, depth + 1);
}

static uint64_t key_at(const tt_member *member, const void *value)
{
    tt_id id = member->kind == TT_KIND_HANDLE ? (tt_id)tt_load(value, member->size) : 0;
    return id ? tt_object_key(member->type, id) : 0;
}

static void use_handle(void *self, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    if (key_at(member, value))
        use(self, key_at(member, value), TT_IS_USED, 0);
}

static void on_call(tt_walker *walker, tt_command_id command, void *arguments)
{
    tt_in_flight *self = (tt_in_flight *)walker;
    tt_visit_call(&(tt_visitor){.on_value = use_handle, .context = self}, command, arguments);
    if (command != TT_vkCmdPipelineBarrier && command != TT_vkCmdPipelineBarrier2 && !tt_ends_pass(command))
        return;
    TT_FOR_EACH (key, &self->last_writes)
        tt_map_set(&newest(self)->objects, *key, TT_IS_USED | TT_IS_WRITTEN);
    self->last_writes.count = 0;
}

static void on_resource(tt_walker *walker, uint64_t key, tt_access access)
{
    use((tt_in_flight *)walker, key, access == TT_READS ? TT_IS_USED : TT_IS_USED | TT_IS_WRITTEN | TT_IS_WRITTEN_LAST,
        0);
}

static void on_bytes(tt_walker *walker, tt_id memory, tt_range bytes, tt_access access)
{
    (void)access;
    tt_in_flight *self = (tt_in_flight *)walker;
    check_memory(self, tt_add_bytes(&newest(self)->bytes, memory, bytes));
}

static void on_query(tt_walker *walker, uint64_t key, uint32_t index, tt_access access)
{
    (void)access;
    if (key >> 32 == TT_VkQueryPool)
        use((tt_in_flight *)walker, tt_query_key((tt_id)key, index), TT_IS_USED, 0);
}

void tt_in_flight_start(tt_in_flight *self, tt_error *error)
{
    *self = (tt_in_flight){.walker = {.objects = {.tracking = TT_TRACK_ALL, .error = error},
                                      .on_bytes = on_bytes,
                                      .on_query = on_query,
                                      .on_call = on_call,
                                      .on_resource = on_resource,
                                      .follows_dynamic_offsets = true}};
}

static void add_parent(tt_in_flight *self, uint64_t child, uint64_t parent)
{
    key_list *parents = tt_map_ensure(&self->parents, child, sizeof *parents);
    check_memory(self, parents && TT_APPEND(parents, parent));
}

typedef struct {
    tt_in_flight *self;
    tt_command_id command;
    const void *arguments;
    uint64_t resource; /* the last that a bind has named */
} creation;

/* A pool is the parent of what comes from it, a view of its framebuffer, and memory of what is bound to it. */
static void note_parent(void *context, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    creation *made = context;
    uint64_t key = member->output ? 0 : key_at(member, value);
    bool is_resource = key >> 32 == TT_VkBuffer || key >> 32 == TT_VkImage;
    if (!tt_command_is(made->command, TT_COMMAND_CREATES)) {
        if (key && key >> 32 == TT_VkDeviceMemory)
            add_parent(made->self, made->resource, key);
        made->resource = is_resource ? key : made->resource;
    } else if (key && (is_resource || key >> 32 == TT_VkImageView || key >> 32 == TT_VkCommandPool ||
                       key >> 32 == TT_VkDescriptorPool)) {
        TT_FOR_EACH_SUBJECT (child, made->command, made->arguments)
            add_parent(made->self, child, key);
    }
}

void tt_in_flight_follow(tt_in_flight *self, tt_command_id command, void *arguments)
{
    if (tt_command_is(command, TT_COMMAND_CREATES) || command == TT_vkBindBufferMemory ||
        command == TT_vkBindBufferMemory2 || command == TT_vkBindImageMemory || command == TT_vkBindImageMemory2)
        tt_visit_call(&(tt_visitor){.on_value = note_parent, .context = &(creation){self, command, arguments, 0}},
                      command, arguments);
    if (tt_command_is(command, TT_COMMAND_DESTROYS))
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            free_list(tt_pointer(tt_map_remove(&self->parents, key)));
    tt_track_call(&self->walker.objects, command, arguments, ++self->walker.last_node);
}

tt_submission *tt_add_submission(tt_in_flight *self, tt_id queue)
{
    bool added = TT_APPEND(&self->submissions, (tt_submission){.number = ++self->count, .queue = queue});
    check_memory(self, added);
    return added ? newest(self) : NULL;
}

void tt_add_uses(tt_in_flight *self, tt_command_id command, void *arguments)
{
    self->last_writes.count = 0;
    self->walker.last_node++;
    tt_visit_call(&(tt_visitor){.on_value = use_handle, .context = self}, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        tt_walk_submission(&self->walker, command, arguments);
}

static void free_submission(tt_submission *submission)
{
    free(submission->signals.items);
    tt_map_free(&submission->objects, NULL);
    tt_free_bytes(&submission->bytes);
}

void tt_complete_submissions(tt_in_flight *self, size_t index)
{
    tt_id queue = self->submissions.items[index].queue;
    size_t kept = 0;
    for (size_t i = 0; i < self->submissions.count; i++) {
        if (i <= index && self->submissions.items[i].queue == queue)
            free_submission(&self->submissions.items[i]);
        else
            self->submissions.items[kept++] = self->submissions.items[i];
    }
    self->submissions.count = kept;
}

void tt_in_flight_free(tt_in_flight *self)
{
    TT_FOR_EACH (submission, &self->submissions)
        free_submission(submission);
    free(self->submissions.items);
    free(self->last_writes.items);
    tt_map_free(&self->parents, free_list);
    tt_walker_forget(&self->walker);
}
