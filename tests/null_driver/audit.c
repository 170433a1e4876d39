#include "tests/null_driver/audit.h"

#include <pthread.h>
#include <sys/mman.h>

#include "format/codec/visit.h"
#include "format/util/map.h"
#include "generated/plain_entries.h"
#include "tests/null_driver/driver.h"

#define LARGEST_ALLOCATION ((VkDeviceSize)64 << 20)
#define LARGEST_MALLOC ((VkDeviceSize)1 << 20) /* a sanitizer guards these to the byte */
#define GUARD_SIZE ((size_t)1 << 20)

typedef struct {
    VK_LOADER_DATA loader;
    tt_handle_type type;
    uint64_t device, pool;
    VkDeviceSize size; /* in bytes, or in queries */
    VkDeviceSize row_pitch;
    bool has_long_results;
    bool was_waited_for; /* a fence's work is never done before that */
    uint8_t *contents;
} object;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* pipelines are compiled on other threads */
static tt_map objects;                                   /* by handle */
static unsigned calls_to_failure;
static uint64_t ticks;

void restart_audit(unsigned failing_call)
{
    require(!objects.count, "every device was destroyed");
    calls_to_failure = failing_call;
    ticks = 0;
}

static object *live_object(tt_handle_type type, uint64_t handle)
{
    object *found = tt_map_find(&objects, handle);
    require(found && found->type == type, "a handle is alive, and of its parameter's type");
    return found;
}

#define LIVE(type, handle) live_object(TT_##type, TT_BITS(handle))

static void end_object(uint64_t handle)
{
    object *self = tt_pointer(tt_map_remove(&objects, handle));
    if (self && self->contents && self->size > LARGEST_MALLOC)
        munmap(self->contents - GUARD_SIZE, (size_t)self->size + 2 * GUARD_SIZE);
    else if (self)
        free(self->contents);
    free(self);
}

static void end_children(uint64_t parent)
{
    TT_ARRAY(uint64_t) children = {0};
    TT_FOR_EACH_ENTRY (each, &objects) {
        const object *child = tt_pointer(each->value);
        require((child->device != parent && child->pool != parent) || TT_APPEND(&children, each->key),
                "there is memory");
    }
    TT_FOR_EACH (child, &children)
        end_object(*child);
    free(children.items);
}

static bool audit_struct(void *context, const tt_struct *layout, void *data)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        size_t count;
        const volatile uint8_t *elements = tt_elements(member, data, &count);
        if (count)
            (void)elements[count * member->size - 1];
        require(member->kind != TT_KIND_SINT || strcmp(member->name, "fd") != 0 || !*(const bool *)context,
                "no file descriptor is imported");
        require(member->kind != TT_KIND_LOCAL || !tt_load((char *)data + member->offset, TT_MIN(member->size, 8u)) ||
                    !strcmp(member->name, "ppData") || strstr(layout->name, "AccelerationStructure") ||
                    strstr(layout->name, "VkMemoryToImageCopy"),
                "no callback and no host pointer is given");
    }
    const VkGraphicsPipelineCreateInfo *pipeline = data;
    const VkPipelineCreationFeedbackCreateInfo *feedback =
        layout->stype == VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO
            ? tt_chain_find(data, VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO)
            : NULL;
    require(!feedback || !feedback->pipelineStageCreationFeedbackCount ||
                feedback->pipelineStageCreationFeedbackCount >= pipeline->stageCount,
            "there is room for the feedback of each stage");
    return true;
}

static void audit_value(const tt_member *member, const void *owner, const void *value)
{
    if (member->kind == TT_KIND_STRING && *(const char *const *)value)
        require(strlen(*(const char *const *)value) < SIZE_MAX, "a string ends");
    if ((member->kind != TT_KIND_HANDLE && member->kind != TT_KIND_OBJECT) || member->output)
        return;
    tt_handle_type type = member->kind == TT_KIND_HANDLE ? member->type : tt_handle_type_of(member->length(owner));
    uint64_t handle = tt_load(value, member->size);
    if (type != TT_VkPhysicalDevice && (handle || member->required))
        live_object(type, handle);
}

static bool audit_struct_and_values(void *context, const tt_struct *layout, void *data)
{
    audit_struct(context, layout, data);
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        size_t count = 0;
        bool is_audited =
            member->kind == TT_KIND_STRING || member->kind == TT_KIND_HANDLE || member->kind == TT_KIND_OBJECT;
        const char *elements = is_audited ? tt_elements(member, data, &count) : NULL;
        for (size_t i = 0; i < count; i++)
            audit_value(member, data, elements + i * member->size);
    }
    return true;
}

static void describe(object *self, tt_command_id command, const void *arguments)
{
    if (command == TT_vkAllocateMemory) {
        self->size = ((const tt_vkAllocateMemory *)arguments)->pAllocateInfo->allocationSize;
    } else if (command == TT_vkCreateBuffer) {
        self->size = ((const tt_vkCreateBuffer *)arguments)->pCreateInfo->size;
    } else if (command == TT_vkCreateImage) {
        VkExtent3D extent = ((const tt_vkCreateImage *)arguments)->pCreateInfo->extent;
        self->row_pitch = (extent.width * 4ull + 511) / 512 * 512;
        self->size = self->row_pitch * extent.height * extent.depth;
    } else if (command == TT_vkCreateQueryPool) {
        const VkQueryPoolCreateInfo *info = ((const tt_vkCreateQueryPool *)arguments)->pCreateInfo;
        self->size = info->queryCount;
        self->has_long_results = info->queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_KHR ||
                                 info->queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL;
    } else if (command == TT_vkAllocateCommandBuffers) {
        self->pool = TT_BITS(((const tt_vkAllocateCommandBuffers *)arguments)->pAllocateInfo->commandPool);
    } else if (command == TT_vkAllocateDescriptorSets) {
        self->pool = TT_BITS(((const tt_vkAllocateDescriptorSets *)arguments)->pAllocateInfo->descriptorPool);
    }
}

static void create(tt_command_id command, void *arguments)
{
    const tt_member *subject = tt_subject_of(command);
    size_t count;
    char *handles = tt_elements(subject, arguments, &count);
    for (size_t i = 0; i < count; i++) {
        object *self = new_object(sizeof *self);
        self->type = subject->type;
        self->device = command == TT_vkCreateDevice ? 0 : TT_BITS(*(VkDevice *)arguments);
        describe(self, command, arguments);
        require(tt_map_set(&objects, (uintptr_t)self, (uintptr_t)self), "there is memory");
        tt_store(handles + i * subject->size, subject->size, (uintptr_t)self);
    }
}

static void destroy(tt_command_id command, const void *arguments)
{
    const tt_member *subject = tt_subject_of(command);
    size_t count;
    const char *handles = tt_elements(subject, arguments, &count);
    for (size_t i = 0; i < count; i++) {
        uint64_t handle = tt_load(handles + i * subject->size, subject->size);
        if (!handle)
            continue;
        require(live_object(subject->type, handle)->device == TT_BITS(*(const VkDevice *)arguments) ||
                    subject->type == TT_VkDevice,
                "an object is destroyed through its own device");
        if (subject->type == TT_VkDevice || subject->type == TT_VkCommandPool || subject->type == TT_VkDescriptorPool)
            end_children(handle);
        end_object(handle);
    }
}

static void *map(object *self)
{
    size_t size = (size_t)self->size;
    if (!self->contents && size <= LARGEST_MALLOC)
        self->contents = calloc(size, 1);
    if (self->contents || size <= LARGEST_MALLOC)
        return self->contents;
    uint8_t *pages = mmap(NULL, size + 2 * GUARD_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    require(pages != MAP_FAILED && mprotect(pages + GUARD_SIZE, size, PROT_READ | PROT_WRITE) == 0, "there is memory");
    return self->contents = pages + GUARD_SIZE;
}

static void require_queries(VkQueryPool pool, uint32_t first, uint32_t count)
{
    require((uint64_t)first + count <= LIVE(VkQueryPool, pool)->size,
            "the host uses only queries that are in the pool");
}

static VkMemoryRequirements needs_of(const object *resource)
{
    return (VkMemoryRequirements){resource->size, 256, 7};
}

static void set_fences(uint32_t count, const VkFence *fences, bool waited_for)
{
    for (uint32_t i = 0; i < count; i++)
        LIVE(VkFence, fences[i])->was_waited_for = waited_for;
}

static void write_results(const tt_vkGetQueryPoolResults *a)
{
    require_queries(a->queryPool, a->firstQuery, a->queryCount);
    require(!LIVE(VkQueryPool, a->queryPool)->has_long_results, "there is room for the results");
    for (size_t i = 0; i < a->dataSize / sizeof ticks; i++)
        ((uint64_t *)a->pData)[i] = ++ticks;
}

/* Objects lie on the heap, and so these are all apart, by more than most buffers' sizes. */
static VkDeviceAddress address_of(const object *self)
{
    return (VkDeviceAddress)(uintptr_t)self << 16;
}

static void size_structure(const tt_vkGetAccelerationStructureBuildSizesKHR *a)
{
    VkDeviceSize size = 256;
    for (uint32_t i = 0; i < a->pBuildInfo->geometryCount; i++)
        size += a->pMaxPrimitiveCounts[i] * 64ull;
    a->pSizeInfo->accelerationStructureSize = a->pSizeInfo->buildScratchSize = a->pSizeInfo->updateScratchSize = size;
}

static void answer(tt_command_id command, void *arguments)
{
#define ON(name, ...) \
    case TT_##name: { \
        tt_##name *a = arguments; \
        __VA_ARGS__; \
        break; \
    }
    switch (command) {
        ON(vkCreateDevice, require(!a->pCreateInfo->enabledLayerCount, "no layer is asked for"))
        ON(vkMapMemory, *a->ppData = map(LIVE(VkDeviceMemory, a->memory)))
        ON(vkGetBufferMemoryRequirements, *a->pMemoryRequirements = needs_of(LIVE(VkBuffer, a->buffer)))
        ON(vkGetImageMemoryRequirements, *a->pMemoryRequirements = needs_of(LIVE(VkImage, a->image)))
        ON(vkGetBufferMemoryRequirements2,
           a->pMemoryRequirements->memoryRequirements = needs_of(LIVE(VkBuffer, a->pInfo->buffer)))
        ON(vkGetImageMemoryRequirements2,
           a->pMemoryRequirements->memoryRequirements = needs_of(LIVE(VkImage, a->pInfo->image)))
        ON(vkGetImageSubresourceLayout,
           *a->pLayout = (VkSubresourceLayout){.rowPitch = LIVE(VkImage, a->image)->row_pitch})
        ON(vkGetBufferDeviceAddress, a->result = address_of(LIVE(VkBuffer, a->pInfo->buffer)))
        ON(vkGetAccelerationStructureDeviceAddressKHR,
           a->result = address_of(LIVE(VkAccelerationStructureKHR, a->pInfo->accelerationStructure)))
        ON(vkGetAccelerationStructureBuildSizesKHR, size_structure(a))
        ON(vkGetRayTracingShaderGroupHandlesKHR, memset(a->pData, 1, a->groupCount * (size_t)32))
        ON(vkResetDescriptorPool, end_children(TT_BITS(a->descriptorPool)))
        ON(vkResetQueryPool, require_queries(a->queryPool, a->firstQuery, a->queryCount))
        ON(vkGetQueryPoolResults, write_results(a))
        ON(vkWaitForFences, set_fences(a->fenceCount, a->pFences, true))
        ON(vkResetFences, set_fences(a->fenceCount, a->pFences, false))
        ON(vkGetFenceStatus, a->result = LIVE(VkFence, a->fence)->was_waited_for ? VK_SUCCESS : VK_NOT_READY)
        ON(vkGetEventStatus, a->result = VK_EVENT_SET)
    default:
        break;
    }
}

static bool fails(tt_command_id command, const void *arguments)
{
    return (calls_to_failure && !--calls_to_failure) ||
           (command == TT_vkAllocateMemory &&
            ((const tt_vkAllocateMemory *)arguments)->pAllocateInfo->allocationSize > LARGEST_ALLOCATION);
}

static void audit_call(tt_command_id command, void *arguments)
{
    bool imports = command == TT_vkAllocateMemory || !strncmp(tt_name_of(command), "vkImport", strlen("vkImport"));
    if (tt_command_is(command, TT_COMMAND_IN_BODY))
        LIVE(VkCommandBuffer, *(VkCommandBuffer *)arguments);
    tt_visit_call(&(tt_visitor){.on_struct = audit_struct_and_values, .context = &imports}, command, arguments);
    const tt_member *result = tt_commands[command].arguments.members;
    if (result->kind == TT_KIND_ENUM && result->type == TT_VkResult && fails(command, arguments)) {
        *(VkResult *)((char *)arguments + result->offset) = VK_ERROR_OUT_OF_DEVICE_MEMORY;
        return;
    }
    if (tt_command_is(command, TT_COMMAND_CREATES))
        create(command, arguments);
    else if (tt_command_is(command, TT_COMMAND_DESTROYS))
        destroy(command, arguments);
    answer(command, arguments);
}

void tt_on_plain_entry(tt_command_id command, void *arguments)
{
    pthread_mutex_lock(&lock);
    audit_call(command, arguments);
    pthread_mutex_unlock(&lock);
}

PFN_vkVoidFunction audited_function(tt_command_id command)
{
    return command == TT_vkCreateDevice || tt_command_is(command, TT_COMMAND_ON_DEVICE) ? tt_plain_entries[command]
                                                                                        : NULL;
}
