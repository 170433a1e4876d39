/* Descriptor set layouts, and what a set holds. The caller owns the storage, and any lock over it. */
#pragma once

#include "format/codec/schema.h"
#include "format/util/buffer.h"
#include "format/util/map.h"

typedef enum {
    TT_DESCRIBES_IMAGE,
    TT_DESCRIBES_BUFFER,
    TT_DESCRIBES_TEXELS,
    TT_DESCRIBES_STRUCTURE,
    TT_DESCRIBES_OTHER
} tt_descriptor_class;

/* Which array of a VkWriteDescriptorSet a descriptor type uses. */
tt_descriptor_class tt_descriptor_class_of(VkDescriptorType type);

/* Whether shaders can write through a descriptor of this type. */
bool tt_is_storage(VkDescriptorType type);

static inline bool tt_is_dynamic(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

#define TT_NOT_DYNAMIC UINT32_MAX

typedef struct {
    tt_handle_type type;   /* a buffer, a view or an acceleration structure */
    uint64_t handle;       /* or 0, as for a sampler */
    uint64_t offset, size; /* within a buffer */
    uint32_t binding;
    uint32_t dynamic_index; /* among the dynamic offsets of its set, or TT_NOT_DYNAMIC */
    uint32_t written_by;    /* the caller's number for the update, or 0 */
    bool is_storage;
} tt_descriptor;

/* How many elements of the write tt_descriptor_in can read. */
uint32_t tt_element_count(const VkWriteDescriptorSet *write);
tt_descriptor tt_descriptor_in(const VkWriteDescriptorSet *write, uint32_t element);

typedef struct {
    uint32_t binding, count;
    uint64_t first_index;   /* a set's descriptors are numbered through all its bindings */
    uint32_t dynamic_index; /* of its first element, or TT_NOT_DYNAMIC */
    bool is_bindless;       /* an array with VkDescriptorBindingFlags */
} tt_layout_binding;

/* A layout is a set that holds nothing, and a copy of its bytes is a new set. */
typedef struct {
    TT_ARRAY(tt_descriptor) descriptors; /* those that were written, in no order */
    tt_map positions;                    /* in that array, from 1, by index */
    uint32_t visited_by;                 /* for a caller that looks at a set once for each submission */
    uint32_t dynamic_count, binding_count;
    tt_layout_binding bindings[]; /* ascending */
} tt_descriptor_set;

static inline size_t tt_size_of_set(uint32_t binding_count)
{
    return sizeof(tt_descriptor_set) + binding_count * sizeof(tt_layout_binding);
}

/* Fills zeroed memory of tt_size_of_set. */
void tt_read_set_layout(const VkDescriptorSetLayoutCreateInfo *info, tt_descriptor_set *layout);

/* NULL if the layout lacks it. */
const tt_layout_binding *tt_find_binding(const tt_descriptor_set *set, uint32_t binding);

/* An update that runs past the end of a binding goes on in the next ("Consecutive Binding Updates"), so its elements
 * have consecutive indices from this one. */
uint64_t tt_descriptor_index(const tt_descriptor_set *set, uint32_t binding, uint32_t element);

/* Both pass over what lies outside the layout, and are false if memory ran out. */
bool tt_store_descriptor(tt_descriptor_set *set, uint64_t index, tt_descriptor descriptor);
bool tt_copy_descriptors(tt_descriptor_set *to, const tt_descriptor_set *from, const VkCopyDescriptorSet *copy,
                         uint32_t written_by);

/* Frees what the set points to. */
void tt_release_descriptors(tt_descriptor_set *set);
