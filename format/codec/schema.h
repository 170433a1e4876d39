/* What the Vulkan registry says about every command, struct and enum, as tables. The generator fills them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "generated/calls.h"

/* An object's number in a trace. Ids count from 1 for each handle type, and are never reused.
 * A decoded call holds ids where the program's call held handles. */
typedef uint32_t tt_id;

/* Handles are pointers or 64-bit integers, depending on their type and the machine. */
#define TT_BITS(handle) ((uint64_t)(TT_INTEGER_FOR(handle))(handle))
#define TT_HANDLE(type, bits) ((type)(TT_INTEGER_FOR((type)0))(bits))
#define TT_INTEGER_FOR(handle) __typeof__(_Generic((handle), uint64_t : (uint64_t)0, default : (uintptr_t)0))
#define TT_ID(handle) ((tt_id)TT_BITS(handle))

/* Stand-ins for the memory type index of an allocation that a rewrite adds. The replayer picks the real type. */
#define TT_ANY_DEVICE_MEMORY VK_MAX_MEMORY_TYPES
#define TT_ANY_HOST_MEMORY (VK_MAX_MEMORY_TYPES + 1)

/* One map can hold objects of every type under these keys. */
static inline uint64_t tt_object_key(tt_handle_type type, tt_id id)
{
    return (uint64_t)type << 32 | id;
}

/* The key for a handle field of a decoded call, which holds an id. */
#define TT_KEY(type, handle) tt_object_key(TT_##type, TT_ID(handle))

typedef enum {
    TT_KIND_LOCAL, /* means something only inside the recorded process; not stored */
    TT_KIND_UINT,
    TT_KIND_SINT,
    TT_KIND_BOOL,
    TT_KIND_FLOAT,
    TT_KIND_ENUM,
    TT_KIND_FLAGS,
    TT_KIND_HANDLE,
    TT_KIND_OBJECT, /* a handle as a uint64_t; `length` gives its VkObjectType */
    TT_KIND_STRUCT,
    TT_KIND_RAW,    /* a union or bit field with no pointer in it */
    TT_KIND_BYTES,  /* an array that is stored byte for byte */
    TT_KIND_STRING, /* a char pointer */
    TT_KIND_TEXT,   /* a char array */
    TT_KIND_STYPE,
    TT_KIND_NEXT,
} tt_kind;

/* How a member of a properties struct limits what a program may do. */
typedef enum { TT_LIMIT_NONE, TT_LIMIT_UPPER, TT_LIMIT_LOWER, TT_LIMIT_RANGE, TT_LIMIT_MASK } tt_limit;

typedef struct {
    const char *name;
    uint64_t (*length)(const void *owner); /* of a pointer's array; NULL means one element */
    uint16_t offset;
    uint16_t size;          /* of one element */
    uint16_t type;          /* a tt_handle_type, tt_struct_id or tt_enum_id, by kind */
    uint16_t fixed_count;   /* of an array inside the struct, or 0 */
    uint16_t stride_offset; /* of the member that gives the distance between elements, or 0 */
    uint8_t kind;           /* tt_kind */
    uint8_t rule;           /* tt_rule: when the pointer may be followed */
    uint8_t limit;          /* tt_limit */
    bool pointer;
    bool output;
    bool optional; /* the pointer may be null even where its length is not 0 */
    bool required; /* the handle, or each in the array, may not be null */
} tt_member;

#define TT_NO_CORE 255
#define TT_NO_STYPE VK_STRUCTURE_TYPE_MAX_ENUM

/* What provides a command, struct or enum value: Vulkan 1.`core`, or any one of the extensions. */
typedef struct {
    uint8_t core;
    uint8_t extension_count;
    const uint16_t *extensions;
} tt_origin;

typedef enum { TT_ROLE_OTHER, TT_ROLE_FEATURES, TT_ROLE_PROPERTIES } tt_role;

typedef struct {
    const char *name;
    const tt_member *members; /* never NULL */
    const tt_origin *origin;
    uint16_t member_count;
    uint16_t size;
    VkStructureType stype;
    tt_role role; /* whether it extends VkPhysicalDeviceFeatures2 or VkPhysicalDeviceProperties2 */
} tt_struct;

/* A struct that may stand in another's pNext chain. Both are a tt_struct_id. */
typedef struct {
    uint16_t parent, node;
} tt_chain_link;

enum {
    TT_COMMAND_OWN = 1 << 0,       /* Turntable's, not Vulkan's */
    TT_COMMAND_ON_DEVICE = 1 << 1, /* called on a device, a queue or a command buffer */
    TT_COMMAND_IN_BODY = 1 << 2,   /* part of a command buffer's body */
    TT_COMMAND_CREATES = 1 << 3,   /* its last parameter returns handles */
    TT_COMMAND_DESTROYS = 1 << 4,  /* its last handle parameter ends */
    TT_COMMAND_QUERIES = 1 << 5,   /* returns something other than handles */
    TT_COMMAND_SIGNALS = 1 << 6,   /* may wake another thread, so it is recorded before it is made */
    TT_COMMAND_SUBMITS = 1 << 7,   /* ends a frame in a program that never presents */
    TT_COMMAND_NOTE = 1 << 8,      /* is copied into the file's index */
    TT_COMMAND_BLOB = 1 << 9,      /* holds a byte array worth storing by content */
};

typedef struct {
    tt_struct arguments;      /* its tt_vkName struct, in stored order: the result comes first */
    const char *const *names; /* every alias, oldest first, then NULL */
    uint16_t flags;
    uint16_t number; /* in the file, or 0 where it is stored by name */
} tt_command;

typedef struct {
    const char *name;
    tt_command_id command;
} tt_command_name;

typedef struct {
    uint64_t value;
    const char *name;
    const tt_origin *origin;
} tt_enum_value;

typedef struct {
    const tt_enum_value *values; /* ascending */
    size_t count;
} tt_enum;

typedef struct {
    const char *name;
    VkObjectType object_type;
} tt_handle_info;

typedef struct {
    const char *name;
    const char *hidden_because; /* NULL if the layer can record it */
    uint8_t core;               /* the minor version that it was promoted to, or TT_NO_CORE */
    bool for_instance;
    tt_extension_id successor; /* the extension that it was promoted to, or TT_EXTENSION_COUNT */
    uint32_t spec_version;
} tt_extension;

typedef struct {
    VkFormat format;
    uint8_t block_size, block_width, block_height;
    bool packed; /* components run from the most significant bit down; otherwise, from the first byte up */
    uint8_t component_count, plane_count;
    struct {
        char name; /* R, G, B, A, D or S */
        uint8_t bits;
        const char *numeric; /* UNORM, SFLOAT, ... */
    } components[4];
    struct {
        uint8_t width_divisor, height_divisor;
        VkFormat format;
    } planes[3];
} tt_texel_format;

/* One feature, version or extension that allows a SPIR-V capability or extension. The alternatives for one name are
 * adjacent in the table. */
typedef struct {
    const char *name;
    int32_t capability;  /* -1 for an extension */
    const char *feature; /* or NULL */
    const tt_origin *origin;
} tt_spirv_need;

extern const tt_struct tt_structs[];
extern const tt_command tt_commands[];
extern const tt_enum tt_enums[];
extern const tt_handle_info tt_handle_types[];
extern const tt_extension tt_extensions[];
extern const tt_command_name tt_sorted_names[], tt_numbered_names[];
extern const size_t tt_sorted_name_count, tt_numbered_name_count;
extern const uint16_t tt_typed_structs[]; /* by ascending sType */
extern const size_t tt_typed_struct_count;
extern const tt_chain_link tt_chain_links[];
extern const size_t tt_chain_link_count;
extern const tt_texel_format tt_known_formats[];
extern const size_t tt_known_format_count;
extern const tt_spirv_need tt_known_spirv_needs[];
extern const size_t tt_known_spirv_need_count;

/* Calls `function` with the fields of the command's tt_vkName struct, and stores the result there. */
void tt_invoke(tt_command_id command, PFN_vkVoidFunction function, void *arguments);

/* Look-ups give NULL, or the enum's COUNT value, for what these headers do not know. */
tt_command_id tt_command_named(const char *name, size_t length);
tt_extension_id tt_extension_named(const char *name);
const tt_struct *tt_struct_of(VkStructureType stype);
const tt_enum_value *tt_enum_value_of(tt_enum_id type, uint64_t value);
const tt_texel_format *tt_texel_format_of(VkFormat format);
tt_handle_type tt_handle_type_of(uint64_t object_type);

/* The struct that a node of `parent`'s chain is, or NULL. */
const tt_struct *tt_chained_layout(const tt_struct *parent, VkStructureType stype);

/* The value's name, or "unknown". */
const char *tt_enum_name(tt_enum_id type, int32_t value);

VkImageAspectFlags tt_format_aspects(VkFormat format);

static inline const char *tt_name_of(tt_command_id command)
{
    return tt_commands[command].arguments.name;
}

static inline bool tt_command_is(tt_command_id command, unsigned flags)
{
    return command != TT_UNKNOWN_COMMAND && (tt_commands[command].flags & flags);
}

/* The "subject" of a command: the parameter with the handles that a CREATES command returns, or that a DESTROYS command
 * destroys. */
const tt_member *tt_subject_of(tt_command_id command);

/* The key of the subject at `index` in a call that holds ids, or UINT64_MAX past the last. */
uint64_t tt_subject_key(tt_command_id command, const void *arguments, size_t index);

#define TT_FOR_EACH_SUBJECT(key, command, arguments) \
    for (uint64_t key##_index = 0, key; \
         ((key) = tt_subject_key(command, arguments, (size_t)key##_index)) != UINT64_MAX; key##_index++)

/* The command that destroys one object of a device. They all take the arguments of vkDestroyBuffer.
 * TT_UNKNOWN_COMMAND for pooled and permanent objects. */
tt_command_id tt_destructor_of(tt_handle_type type);

/* The call's VkResult, or VK_SUCCESS if it has none. */
VkResult tt_result_of(tt_command_id command, const void *arguments);

/* Returns a member's first element and sets `count`, which is 0 for a null pointer. */
void *tt_elements(const tt_member *member, const void *owner, size_t *count);

/* Whether an array's elements are nothing but 32-bit unsigned numbers. Such arrays can be long. */
bool tt_is_all_words(const tt_member *member);

/* Load and store an integer or a handle of 1, 2, 4 or 8 bytes. */
uint64_t tt_load(const void *at, size_t size);
int64_t tt_load_signed(const void *at, size_t size);
void tt_store(void *at, size_t size, uint64_t value);
