/* The semaphores that a batch waits for and signals, whichever form the batch has, and the values that timeline
 * semaphores will reach. */
#pragma once

#include "format/codec/schema.h"
#include "format/util/error.h"
#include "format/util/map.h"

/* A list of semaphores in a batch, in whichever form. Arrays run beside each other, `stride` bytes to an element. */
typedef struct {
    uint32_t *count;
    char *semaphores;
    size_t stride;
    uint64_t *values; /* the first form's, or NULL */
    uint32_t *value_count;
    VkPipelineStageFlags *stages; /* likewise */
} tt_semaphore_list;

typedef struct {
    tt_semaphore_list waits, signals;
} tt_semaphore_lists;

/* `command` is vkQueueSubmit or vkQueueSubmit2. */
tt_semaphore_lists tt_lists_of_batch(tt_command_id command, const void *arguments, uint32_t index);
tt_semaphore_lists tt_lists_of_submit(VkSubmitInfo *batch);
tt_semaphore_lists tt_lists_of_sparse(VkBindSparseInfo *batch);

VkSemaphore *tt_semaphore_at(const tt_semaphore_list *list, uint32_t index);

/* The value for a timeline semaphore. */
uint64_t tt_value_at(const tt_semaphore_list *list, uint32_t index);

/* The last element takes its place. */
void tt_remove_semaphore(const tt_semaphore_list *list, uint32_t index);

/* `signals` has, by key, one more than the highest value that has been submitted. Noting is false if memory ran out. */
bool tt_will_reach(const tt_map *signals, uint64_t key, uint64_t value);
bool tt_note_signal(tt_map *signals, uint64_t key, uint64_t value);

typedef struct {
    tt_map *signals; /* gets each timeline semaphore */
    tt_error *error;
    void (*on_signal)(void *context, VkSemaphore semaphore, uint64_t value); /* for those of a submission */
    void *context;
} tt_timeline_follower;

/* Takes each call in turn. Returns whether this one waits for a value whose signal has not been submitted yet. */
bool tt_follow_timelines(const tt_timeline_follower *follower, tt_command_id command, void *arguments);
