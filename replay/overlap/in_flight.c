#include "replay/overlap/in_flight.h"

#include <stdlib.h>

#include "format/codec/visit.h"

#define DEEPEST_PARENT 4 /* from a framebuffer to its view, its image and its memory */

static tt_submission *newest(tt_in_flight *self)
{
    return &self->submissions.items[self->submissions.count - 1];
}

static void use(tt_in_flight *self, uint64_t key, uint64_t flags, unsigned depth)
{
    tt_map *objects = &newest(self)->objects;
    uint64_t known = tt_map_get(objects, key);
    if (flags & TT_IS_WRITTEN_LAST & ~known)
        TT_ADD(self->walker.objects.error, &self->last_writes, key);
    if (flags & ~known)
        tt_map_put(self->walker.objects.error, objects, key, known | flags);
    const tt_key_list *parents = known || depth == DEEPEST_PARENT ? NULL : tt_map_find(&self->parents, key);
    for (size_t i = 0; parents && i < parents->count; i++)
        use(self, parents->items[i], TT_IS_USED, depth + 1);
}

static void use_id(void *self, TT_UNUSED const tt_member *member, uint64_t key)
{
    use(self, key, TT_IS_USED, 0);
}

static void on_call(tt_walker *walker, tt_command_id command, void *arguments)
{
    tt_in_flight *self = (tt_in_flight *)walker;
    tt_visit_call(&(tt_visitor){.on_id = use_id, .context = self}, command, arguments);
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

static void on_bytes(tt_walker *walker, tt_id memory, tt_range bytes, TT_UNUSED tt_access access)
{
    tt_in_flight *self = (tt_in_flight *)walker;
    tt_require_memory(self->walker.objects.error, tt_add_range_at(&newest(self)->bytes, memory, bytes));
}

static void on_query(tt_walker *walker, uint64_t key, uint32_t index, TT_UNUSED tt_access access)
{
    if (key >> 32 == TT_VkQueryPool)
        use((tt_in_flight *)walker, tt_query_key((tt_id)key, index), TT_IS_USED, 0);
}

void tt_in_flight_start(tt_in_flight *self, tt_error *error)
{
    *self = (tt_in_flight){
        .walker = {.objects = {.tracking = TT_TRACK_OUTLINES, .error = error, .outliner = {.keeps_offsets = true}},
                   .on_bytes = on_bytes,
                   .on_query = on_query,
                   .on_call = on_call,
                   .on_resource = on_resource,
                   .follows_dynamic_offsets = true}};
}

static void add_parent(tt_in_flight *self, uint64_t child, uint64_t parent)
{
    tt_require_memory(self->walker.objects.error, tt_map_append(&self->parents, child, parent));
}

typedef struct {
    tt_in_flight *self;
    tt_command_id command;
    const void *arguments;
} creation;

/* A pool is the parent of what comes from it, a resource of its views, and a view of its framebuffer. */
static void note_parent(void *context, const tt_member *member, uint64_t key)
{
    const creation *made = context;
    if (!member->output && (key >> 32 == TT_VkBuffer || key >> 32 == TT_VkImage || key >> 32 == TT_VkImageView ||
                            key >> 32 == TT_VkCommandPool || key >> 32 == TT_VkDescriptorPool))
        TT_FOR_EACH_SUBJECT (child, made->command, made->arguments)
            add_parent(made->self, child, key);
}

void tt_in_flight_follow(tt_in_flight *self, tt_command_id command, void *arguments)
{
    tt_memory_bind bind;
    for (uint32_t i = 0; tt_read_memory_bind(command, arguments, i, &bind); i++)
        add_parent(self, tt_object_key(bind.type, (tt_id)bind.resource), TT_KEY(VkDeviceMemory, bind.memory));
    if (tt_command_is(command, TT_COMMAND_CREATES))
        tt_visit_call(&(tt_visitor){.on_id = note_parent, .context = &(creation){self, command, arguments}}, command,
                      arguments);
    if (tt_command_is(command, TT_COMMAND_DESTROYS))
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            tt_free_array(tt_pointer(tt_map_remove(&self->parents, key)));
    tt_track_call(&self->walker.objects, command, arguments, ++self->walker.last_node);
}

tt_submission *tt_add_submission(tt_in_flight *self, tt_id queue)
{
    bool added = TT_APPEND(&self->submissions, (tt_submission){.number = ++self->count, .queue = queue});
    tt_require_memory(self->walker.objects.error, added);
    return added ? newest(self) : NULL;
}

void tt_add_uses(tt_in_flight *self, tt_command_id command, void *arguments)
{
    self->last_writes.count = 0;
    self->walker.last_node++;
    tt_visit_call(&(tt_visitor){.on_id = use_id, .context = self}, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        tt_walk_submission(&self->walker, command, arguments);
}

static void free_submission(tt_submission *submission)
{
    free(submission->signals.items);
    tt_map_free(&submission->objects, NULL);
    tt_map_free(&submission->bytes, tt_free_array);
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
    tt_map_free(&self->parents, tt_free_array);
    tt_walker_forget(&self->walker);
}
