/* Objects that a rewrite adds to a stream. Each is made when first needed, found again by what it is for, and
 * destroyed along with any object that it depends on. */
#pragma once

#include "format/stream/rewrite.h"

/* All zeros, with `next_id` set, is empty. */
typedef struct {
    tt_map objects;    /* by purpose */
    tt_map dependants; /* arrays of purposes, by object key */
    tt_id next_id;
} tt_added_objects;

/* A number for "the object of this type, for this role, with these parameters". */
uint64_t tt_purpose(tt_handle_type type, const char *role, const uint64_t *parameters, size_t count);

#define TT_PURPOSE(type, role, ...) \
    tt_purpose(TT_##type, role, (const uint64_t[]){__VA_ARGS__}, \
               sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

/* As a type, for a mere mark, or for an id whose object ends by itself. */
#define TT_NOT_DESTROYED TT_VkInstance

/* 0 if there is none yet. */
tt_id tt_added_find(const tt_added_objects *added, uint64_t purpose);

/* The highest id that a decoded call creates, or `so_far`. A stream that may be saved has to add ids above all others.
 */
tt_id tt_highest_id(tt_id so_far, tt_command_id command, const void *arguments);

/* An id for an object that the caller destroys itself. */
tt_id tt_added_id(tt_added_objects *added, tt_rewrite *stage);

/* Returns the id, for the call that the caller then emits. It ends with `owner`, an object key. */
tt_id tt_added_new(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, tt_handle_type type, tt_id device,
                   uint64_t owner);

/* The same for an object that keeps an id from the trace. */
void tt_added_adopt(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, uint64_t key, tt_id device,
                    uint64_t owner);

/* Emits a primary command buffer that can be recorded again, and a pool for it, unless the purpose has one. */
VkCommandBuffer tt_added_command_buffer(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, tt_id device,
                                        uint32_t family, uint64_t owner);

/* Makes it end with one more object, whichever ends first. */
void tt_added_depend(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, uint64_t owner);

/* Emits the destruction of all that depends on the object, newest first. Pooled objects are only forgotten. */
void tt_added_end(tt_added_objects *added, tt_rewrite *stage, uint64_t owner);

void tt_added_free(tt_added_objects *added);
