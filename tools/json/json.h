/* JSON: files for scripts, and Vulkan's structs under Vulkan's names. */
#pragma once

#include <jansson.h>

#include "format/codec/schema.h"
#include "format/util/arena.h"
#include "format/util/notes.h"

#define TT_JSON_SCHEMA 1

/* Any text. Bytes that are not UTF-8 become U+FFFD. NULL becomes null. */
json_t *tt_json_text(const char *text);
json_t *tt_json_notes(const tt_notes *notes);

/* Rounded to six places, or null if it is not finite. */
json_t *tt_json_ms(double milliseconds);

/* Makes a value as json_pack does. An array gets it as an element, and an object gets its members. Returns `to`. */
json_t *tt_json_add(json_t *to, const char *format, ...);

/* An object with the `schema` number and the `kind` of result. */
json_t *tt_json_result(const char *kind);

/* Does nothing if `path` is NULL. */
bool tt_write_json(const json_t *root, const char *path, tt_error *error);

/* The same, and frees the value. */
bool tt_give_json(json_t *root, const char *path, tt_error *error);

/* Reads a result of that kind, or of any if `kind` is NULL. */
json_t *tt_read_json(const char *path, const char *kind, tt_error *error);

/* Where a command's text for people goes: standard output, unless its JSON goes there. */
FILE *tt_text_stream(const char *json_path);

/* Looks up a path of keys and indices, such as "cases.0.gpu_ms". A missing value gives NULL, 0 or "". */
json_t *tt_json_at(const json_t *root, const char *path);
double tt_json_number_at(const json_t *root, const char *path);
const char *tt_json_text_at(const json_t *root, const char *path);

/* Whether both have the same value at that path, or neither has one. */
bool tt_json_same_at(const json_t *a, const json_t *b, const char *path);

/* The same for all elements of a list. */
bool tt_json_all_same_at(const json_t *list, const char *path);

/* An object whose keys are the texts at that path, in the order in which they first come, and whose values are lists of
 * the elements that have each. */
json_t *tt_json_groups(const json_t *list, const char *path);

/* Loops over the elements of an array, and not at all over any other value. `break` does not leave the loop. */
#define TT_FOR_EACH_JSON(element, array) \
    for (size_t element##_index = 0; element##_index < json_array_size(array); element##_index++) \
        for (json_t *element = json_array_get(array, element##_index); element; (element) = NULL)

/* struct_json.c */

/* Byte arrays longer than `longest_bytes` are given by their size and hash. */
json_t *tt_struct_to_json(const tt_struct *layout, const void *data, size_t longest_bytes);

/* For structs that have no pointer but pNext. Members that are missing or unknown stay zero. NULL on a mismatch. */
void *tt_struct_from_json(const tt_struct *layout, const json_t *json, tt_arena *arena);
