/* A Vulkan driver that draws nothing, at no cost. It does make copies and blits, keeps a GPU clock of its own, and can
 * pose as an Adreno. It is written from the specification, and shares no code with rotate/.
 *
 *   NULL_DRIVER_POSE=adreno-512.468   or adreno-512.469, turnip, future for Vulkan 1.9, or any other name
 *   NULL_DRIVER_POSE=bare-1.2         or bare-1.0: few extensions and formats, no features, and low limits
 *   NULL_DRIVER_POSE=bare-1.3         the same, and no blits to depth formats
 *   NULL_DRIVER_POSE=full-1.2         all extensions and features, on Vulkan 1.2
 *   NULL_DRIVER_POSE=full-heap        memory of the first type has run out
 *   NULL_DRIVER_POSE=frail-updates    robustBufferAccessUpdateAfterBind is false
 *   NULL_DRIVER_POSE=wide-offsets     buffer offsets have to be multiples of 256
 *   NULL_DRIVER_POSE=no-timestamps    no queue has them
 *   NULL_DRIVER_EARLY_NS=N            how long before its turn a timestamp at the top of the pipe is taken
 *   NULL_DRIVER_POSE=unified-memory   Turnip's memory types, 64 allocations, and depth images prefer dedicated ones
 *   NULL_DRIVER_TIMED=1               the GPU runs behind the CPU: see timed.h
 *   NULL_DRIVER_AUDIT=1               a device that does nothing but check the replayer: see audit.h
 *   NULL_DRIVER_COPY_OFFSET=texel     the older meaning of a rotated copy's offset
 *   NULL_DRIVER_DRAW_NS=N             what a draw or a dispatch costs on the GPU's clock (default 1000)
 *   NULL_DRIVER_NOISE=F               the spread of that from submission to submission, as a fraction
 *   NULL_DRIVER_DRIFT=F               the same from process to process
 *   NULL_DRIVER_SEED=N                for the noise; without it, every process differs
 *   NULL_DRIVER_FAULT=crash@N         or hang@N, lost@N: at the Nth submission with work in it
 *   NULL_DRIVER_LOG=FILE              a line for each transformed pass and rotated copy
 *
 * A broken rule of the two QCOM extensions is named on standard error, and aborts. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#include "format/codec/chain.h"
#include "format/codec/schema.h"
#include "format/util/buffer.h"
#include "format/util/error.h"

#define OBJECT(type, handle) ((type *)(uintptr_t)(handle))
#define HANDLE(type, object) ((type)(uintptr_t)(object))
#define MOST_ALLOCATIONS 64u /* under the pose unified-memory */
#define DRIVER_FUNCTION static VKAPI_ATTR

typedef struct {
    const char *name;
    PFN_vkVoidFunction function;
} entry;

#define ENTRY(name, function) \
    { \
#name, (PFN_vkVoidFunction)(function) \
    }

/* Each ends with an empty entry. */
extern const entry gpu_entries[], object_entries[], command_entries[], pass_entries[], copy_entries[];
extern const entry executable_entries[], compiler_entries[];

typedef struct {
    VK_LOADER_DATA loader;
    bool has_pass_transform, has_rotated_copies;
} device;

typedef struct {
    uint8_t *contents;
    uint8_t *host_view; /* apart from the contents, if it is not coherent */
    size_t size;
    uint64_t address;
} memory;

typedef struct {
    memory *memory;
    VkDeviceSize offset, size;
} buffer;

typedef struct {
    VkImageCreateInfo info;
    uint8_t *texels; /* of the first level and layer, once a copy needs them */
} image;

typedef struct {
    uint64_t value;
    uint64_t earlier_value, submitted_value, start_ns, done_ns; /* for timed.c */
} query;

/* Only the timed GPU has these. */
typedef struct {
    bool is_warm;
    uint64_t done_ns;
} command_pool;

typedef struct operation operation;

typedef struct {
    VK_LOADER_DATA loader;
    const device *device;
    uint64_t work; /* draws and dispatches since the last operation */
    TT_ARRAY(operation) operations;
    bool secondary, in_transformable_pass, is_transformed;
    VkSurfaceTransformFlagBitsKHR transform;
    VkRect2D area;
    command_pool *pool; /* these three are for timed.c */
    uint64_t done_ns;
    bool is_simultaneous;
} command_buffer;

/* What happens when a command buffer is submitted. */
struct operation {
    void (*run)(const operation *self);
    uint64_t work_before;
    void *from, *to;
    VkSurfaceTransformFlagBitsKHR rotation;
    union {
        VkBufferImageCopy texels;
        VkImageBlit blit;
        VkBufferCopy bytes; /* a fill has its word in srcOffset */
    };
    query *query;
    const uint8_t *read_bytes;
};

void add_operation(command_buffer *commands, operation added);

/* Passes the state of a secondary's inheritance on to its checks. */
void inherit_pass(command_buffer *commands, const VkCommandBufferBeginInfo *info);
void check_secondary(const command_buffer *primary, const command_buffer *secondary);

/* A module's handle holds its instruction count in the low bits, so modules need no storage. */
#define INSTRUCTION_COUNT_MASK 0xFFFFFFu

void compile_stages(VkPipelineCache cache, const VkPipelineShaderStageCreateInfo *stages, uint32_t stage_count);

/* Keeps a new pipeline's statistics, if its flags ask for that. */
void capture_statistics(VkPipeline pipeline, VkPipelineCreateFlags flags, const VkPipelineShaderStageCreateInfo *stages,
                        uint32_t stage_count);

const char *setting(const char *name);
bool poses_as(const char *prefix);
void *new_object(size_t size);
void require(bool holds, const char *rule);
void log_line(const char *line);
