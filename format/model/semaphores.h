/* The semaphores that a batch waits for and signals, whichever form the batch has. */
#pragma once

#include "format/codec/schema.h"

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

tt_semaphore_lists tt_lists_of_submit(VkSubmitInfo *batch);
tt_semaphore_lists tt_lists_of_submit2(VkSubmitInfo2 *batch);
tt_semaphore_lists tt_lists_of_sparse(VkBindSparseInfo *batch);

VkSemaphore *tt_semaphore_at(const tt_semaphore_list *list, uint32_t index);

/* The value for a timeline semaphore. */
uint64_t tt_value_at(const tt_semaphore_list *list, uint32_t index);

/* The last element takes its place. */
void tt_remove_semaphore(const tt_semaphore_list *list, uint32_t index);
