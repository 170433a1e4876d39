/* The ways in which data gets into memory. Each frame shows words that a replay has only if they were recorded. */
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/programs/scenes.h"

#define MIB ((size_t)1 << 20)
#define HOST_COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

/* A large mapping, of which each frame changes a little: some at a new place, and some in the same pages again. */
static void mapped_writes(app *a)
{
    OPEN(a, 0);
    buffer large = new_buffer(a, 16 * MIB, 0);
    FRAMES (a, 40) {
        uint32_t offset = a->frame % 2 ? a->frame * 300 * 1024 : a->frame * 1024;
        if (a->frame % 2)
            fill_words(large.words + offset / 4, SHOWN_WORDS, a->frame);
        else if (a->frame < 8 || a->frame > 34)
            fill_words(large.words, 16384, a->frame);
        show_data(a, large.handle, offset);
    }
}

static void open_page(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    mprotect((void *)((uintptr_t)info->si_addr & ~(uintptr_t)4095), 4096, PROT_READ | PROT_WRITE);
}

/* A tracker that takes SIGSEGV breaks both of these. */
static void own_handler_and_read(app *a)
{
    OPEN(a, 0);
    buffer large = new_buffer(a, 4 * MIB, 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = open_page, .sa_flags = SA_SIGINFO}, NULL);
    volatile uint32_t *guarded = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int ends[2];
    MUST(pipe(ends) ? VK_ERROR_UNKNOWN : VK_SUCCESS);
    FRAMES (a, 3) {
        uint32_t words[SHOWN_WORDS];
        fill_words(words, SHOWN_WORDS, *guarded += 1);
        bool moved = write(ends[1], words, sizeof words) == sizeof words &&
                     read(ends[0], large.words + MIB / 4, sizeof words) == sizeof words;
        MUST(moved ? VK_SUCCESS : VK_ERROR_MEMORY_MAP_FAILED);
        show_data(a, large.handle, MIB);
    }
}

/* The GPU adds to mapped words, copies them and fills others, with two submissions in flight. Right beside those,
 * the program writes its own. */
static void gpu_writes(app *a)
{
    OPEN(a, 0);
    buffer shared = new_buffer(a, MIB, 0);
    memset(shared.words, 0, MIB);
    VkPipeline adding = compute_pipeline(a, SHADER(compute_ADD));
    VkDescriptorSet set = new_set(a, (bindings){.data = shared.handle, .data_size = SHOWN_SIZE});
    VkCommandBuffer early = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    begin_commands(early);
    vkCmdBindPipeline(early, VK_PIPELINE_BIND_POINT_COMPUTE, adding);
    bind_set(a, early, set, 8192);
    vkCmdDispatch(early, 1, 1, 1);
    barrier(early);
    vkCmdCopyBuffer(early, shared.handle, shared.handle, 1, &(VkBufferCopy){8192, 65536, SHOWN_SIZE / 2});
    vkCmdFillBuffer(early, shared.handle, 131072, 65536, 0x12345678);
    barrier(early);
    MUST(vkEndCommandBuffer(early));
    FRAMES (a, 9) {
        /* Back to what the program wrote last, which a stale copy would take for no change. */
        if (a->frame == 6)
            memset(shared.words + 8192 / 4, 0, SHOWN_SIZE);
        MUST(vkQueueSubmit(
            a->queue, 1,
            &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &early},
            VK_NULL_HANDLE));
        usleep(20000);
        fill_words(shared.words + (65536 + SHOWN_SIZE / 2) / 4, SHOWN_WORDS / 2, a->frame);
        show_data(a, shared.handle, 65536);
    }
}

static VkDeviceMemory host_memory(app *a, VkDeviceSize size, VkMemoryPropertyFlags properties)
{
    return new_memory(a, (VkMemoryRequirements){size, 1, UINT32_MAX}, properties, NULL);
}

static uint32_t *map(app *a, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
    void *address;
    MUST(vkMapMemory(a->device, memory, offset, size, 0, &address));
    return address;
}

/* Two buffers overlap at offsets that only the finest alignment allows. Both are bound after the data is written. */
static void aliased_buffers(app *a)
{
    OPEN(a, 0);
    VkBuffer outer = unbound_buffer(a, 2048, 0), inner = unbound_buffer(a, SHOWN_SIZE, 0);
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(a->device, outer, &needs);
    VkDeviceMemory memory = host_memory(a, 8192, HOST_COHERENT);
    fill_words(map(a, memory, needs.alignment, VK_WHOLE_SIZE), 1024, 1);
    vkUnmapMemory(a->device, memory);
    MUST(vkBindBufferMemory(a->device, inner, memory, needs.alignment + 512));
    MUST(vkBindBufferMemory(a->device, outer, memory, needs.alignment));
    FRAMES (a, 3) {
        if (a->frame == 1)
            vkCmdFillBuffer(a->commands, outer, 512 + 64, 64, 77);
        if (a->frame == 2) {
            fill_words(map(a, memory, needs.alignment + 512 + 192, 32), 8, 9);
            vkUnmapMemory(a->device, memory);
        }
        barrier(a->commands);
        show_data(a, inner, 0);
    }
}

/* Its width makes the pitch of the rows differ from driver to driver. */
static void linear_image(app *a)
{
    OPEN(a, 0);
    image texture = {.format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {12, 8}, .aspects = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              texture.format,
                              {12, 8, 1},
                              1,
                              1,
                              ONE_SAMPLE,
                              VK_IMAGE_TILING_LINEAR,
                              VK_IMAGE_USAGE_SAMPLED_BIT,
                              .initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED};
    MUST(vkCreateImage(a->device, &info, NULL, &texture.handle));
    VkMemoryRequirements needs;
    VkSubresourceLayout layout;
    vkGetImageMemoryRequirements(a->device, texture.handle, &needs);
    vkGetImageSubresourceLayout(a->device, texture.handle, &(VkImageSubresource){VK_IMAGE_ASPECT_COLOR_BIT, 0, 0},
                                &layout);
    needs.size += 4096;
    VkDeviceMemory memory = new_memory(a, needs, HOST_COHERENT, NULL);
    MUST(vkBindImageMemory(a->device, texture.handle, memory, 4096));
    uint32_t *words = map(a, memory, 4096, VK_WHOLE_SIZE);
    texture.view = new_view(a, &texture, VK_IMAGE_ASPECT_COLOR_BIT);
    FRAMES (a, 2) {
        for (uint32_t row = a->frame * 3; row < 8; row++)
            fill_words(words + (layout.offset + row * layout.rowPitch) / 4, 12, row + 10 * a->frame);
        if (!a->frame)
            change_layout(a->commands, &texture, VK_IMAGE_LAYOUT_PREINITIALIZED, GENERAL);
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = texture.view}, 0);
    }
}

/* A video frame as a player uploads it: each plane in mapped memory of its own. For the null driver. */
static void disjoint_planes(app *a)
{
    OPEN(a, .has_no_window = true);
    VkImage video;
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              VK_IMAGE_CREATE_DISJOINT_BIT,
                              VK_IMAGE_TYPE_2D,
                              VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM,
                              {16, 16, 1},
                              1,
                              1,
                              ONE_SAMPLE,
                              VK_IMAGE_TILING_LINEAR,
                              VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
                              .initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED};
    MUST(vkCreateImage(a->device, &info, NULL, &video));
    VkBindImagePlaneMemoryInfo planes[3];
    VkBindImageMemoryInfo binds[3];
    for (uint32_t i = 0; i < 3; i++) {
        planes[i] = (VkBindImagePlaneMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, NULL,
                                                 (VkImageAspectFlags)VK_IMAGE_ASPECT_PLANE_0_BIT << i};
        binds[i] = (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &planes[i], video,
                                           host_memory(a, 65536, HOST_COHERENT), 0};
    }
    MUST(vkBindImageMemory2(a->device, 3, binds));
    uint32_t *words = map(a, binds[1].memory, 0, VK_WHOLE_SIZE);
    FRAMES (a, 2)
        fill_words(words, SHOWN_WORDS, a->frame);
}

/* The pages of a sparse buffer lie in mapped memory. */
static void sparse_pages(app *a)
{
    OPEN(a, .has_no_window = true);
    skip_unless(a->features.features.sparseBinding, "sparse binding");
    VkSparseMemoryBind page = {0, 65536, host_memory(a, 65536, HOST_COHERENT), 0, 0};
    VkSparseBufferMemoryBindInfo bind = {.bindCount = 1, .pBinds = &page};
    MUST(vkCreateBuffer(a->device,
                        &(VkBufferCreateInfo){VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL,
                                              VK_BUFFER_CREATE_SPARSE_BINDING_BIT, page.size,
                                              .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT},
                        NULL, &bind.buffer));
    MUST(vkQueueBindSparse(
        a->queue, 1,
        &(VkBindSparseInfo){VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &bind},
        VK_NULL_HANDLE));
    uint32_t *words = map(a, page.memory, 0, VK_WHOLE_SIZE);
    FRAMES (a, 2)
        fill_words(words, SHOWN_WORDS, a->frame);
}

/* The last queue fills mapped words, and the program learns that from the first. Then it writes its own there.
 * The values of the binary semaphore between them are ignored, and do not agree. */
static void relayed_completion(app *a)
{
    OPEN(a, .has_no_window = true);
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    VkQueue other;
    vkGetDeviceQueue(a->device, a->family_count - 1, 0, &other);
    VkCommandBufferSubmitInfo work = {
        VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL,
        new_commands(a, new_pool(a, a->family_count - 1), VK_COMMAND_BUFFER_LEVEL_PRIMARY), 0};
    begin_commands(work.commandBuffer);
    vkCmdFillBuffer(work.commandBuffer, data.handle, 0, VK_WHOLE_SIZE, 0);
    MUST(vkEndCommandBuffer(work.commandBuffer));
    VkSemaphoreSubmitInfo relay = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, .value = 7,
                                   .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    MUST(vkCreateSemaphore(a->device, &(VkSemaphoreCreateInfo){.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO}, NULL,
                           &relay.semaphore));
    MUST(vkQueueSubmit2(other, 1,
                        &(VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 0, NULL, 1, &work, 1, &relay},
                        VK_NULL_HANDLE));
    relay.value = 0;
    MUST(vkQueueSubmit2(
        a->queue, 1,
        &(VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .waitSemaphoreInfoCount = 1, .pWaitSemaphoreInfos = &relay},
        VK_NULL_HANDLE));
    MUST(vkQueueWaitIdle(a->queue));
    FRAMES (a, 1) {
        fill_words(data.words, SHOWN_WORDS, 1);
        bind_set(a, a->commands, new_set(a, (bindings){.data = data.handle}), 0);
    }
}

/* Cached memory, which on the null driver is not coherent. The program reads what the GPU wrote, and adds to it. */
static void flushed_memory(app *a)
{
    OPEN(a, 0);
    VkBuffer data = unbound_buffer(a, 4096, 0);
    VkDeviceMemory memory =
        host_memory(a, 8192, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
    MUST(vkBindBufferMemory(a->device, data, memory, 0));
    uint32_t *words = map(a, memory, 0, VK_WHOLE_SIZE);
    VkMappedMemoryRange all = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 0, VK_WHOLE_SIZE};
    memset(words, 0, 4096);
    MUST(vkFlushMappedMemoryRanges(a->device, 1, &all));
    FRAMES (a, 3) {
        MUST(vkInvalidateMappedMemoryRanges(a->device, 1, &all));
        fill_words(words, SHOWN_WORDS, words[512] + 1);
        MUST(vkFlushMappedMemoryRanges(a->device, 1, &all));
        vkCmdFillBuffer(a->commands, data, 2048, 1024, 0x12345678 + a->frame);
        barrier(a->commands);
        show_data(a, data, 0);
    }
}

static VkBuffer external_buffer(app *a, VkExternalMemoryHandleTypeFlags type, const void *allocation_chain,
                                VkDeviceMemory *memory)
{
    VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, NULL, type};
    VkBuffer data;
    MUST(vkCreateBuffer(a->device,
                        &(VkBufferCreateInfo){VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0, 65536,
                                              .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT},
                        NULL, &data));
    *memory = new_memory(a, (VkMemoryRequirements){65536, 1, UINT32_MAX}, HOST_COHERENT, allocation_chain);
    MUST(vkBindBufferMemory(a->device, data, *memory, 0));
    return data;
}

/* The program's own memory, which it never maps. */
static void imported_memory(app *a)
{
    OPEN(a, .extensions = {VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME});
    uint32_t *words = mmap(NULL, 65536, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    VkImportMemoryHostPointerInfoEXT import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
                                               VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, words};
    VkDeviceMemory memory;
    fill_words(words, SHOWN_WORDS, 3);
    VkBuffer data = external_buffer(a, import.handleType, &import, &memory);
    FRAMES (a, 2) {
        words[9] += a->frame;
        show_data(a, data, 0);
    }
}

static VkDeviceMemory show_exportable(app *a)
{
    OPEN(a, .extensions = {VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME});
    VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                         VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkDeviceMemory memory;
    VkBuffer data = external_buffer(a, export.handleTypes, &export, &memory);
    fill_words(map(a, memory, 0, VK_WHOLE_SIZE), SHOWN_WORDS, 4);
    FRAMES (a, 1)
        show_data(a, data, 0);
    return memory;
}

/* Libraries make memory exportable in case somebody asks for it. */
static void exportable_memory(app *a)
{
    show_exportable(a);
}

static void shared_memory(app *a)
{
    VkMemoryGetFdInfoKHR info = {VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, show_exportable(a),
                                 VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    int fd;
    MUST(EXTENSION(a, vkGetMemoryFdKHR)(a->device, &info, &fd));
    FRAMES (a, 1)
        paint(a, (pass){.color = a->screen}, 0);
}

static void device_addresses(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features_1_2.bufferDeviceAddress, "device addresses");
    buffer data = new_buffer(a, SHOWN_SIZE, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT),
           pointer = new_buffer(a, SHOWN_SIZE, 0);
    VkDeviceAddress address = address_of(a, data);
    memcpy(pointer.words, &address, sizeof address);
    fill_words(data.words, SHOWN_WORDS, 6);
    FRAMES (a, 1)
        paint(a, (pass){.color = a->screen}, 0);
    FRAMES (a, 1)
        show(a, SHADER(fragment_ADDRESS), (bindings){.data = pointer.handle}, 0);
}

SCENES(SCENE(mapped_writes), SCENE(own_handler_and_read), SCENE(gpu_writes), SCENE(aliased_buffers),
       SCENE(linear_image), SCENE(flushed_memory), SCENE(imported_memory), SCENE(shared_memory),
       SCENE(device_addresses), SCENE(exportable_memory), SCENE(disjoint_planes), SCENE(sparse_pages),
       SCENE(relayed_completion))
