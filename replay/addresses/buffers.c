/* The addresses of buffers, and the shaders that follow them. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/model/addresses.h"
#include "replay/addresses/addresses.h"
#include "replay/addresses/remap.h"
#include "replay/addresses/translate_shader.h"

bool tt_start_addresses(tt_replayer *replayer, tt_device *device, const VkDeviceCreateInfo *info)
{
    const TT_CHAINED(VkPhysicalDeviceVulkan12Features, core, info);
    const TT_CHAINED(VkPhysicalDeviceBufferDeviceAddressFeatures, own, info);
    if (!tt_device_has_addresses(info))
        return true;
    bool replays = (core && core->bufferDeviceAddressCaptureReplay) || (own && own->bufferDeviceAddressCaptureReplay);
    if ((device->addresses = tt_allocate(1, sizeof *device->addresses, replayer->error)))
        device->addresses->translates = !replays || !device->same_gpu;
    return device->addresses != NULL;
}

void tt_free_addresses(tt_device *device)
{
    tt_addresses *self = device->addresses;
    if (!self)
        return;
    tt_free_remaps(device);
    tt_own_buffer_free(device, &self->table);
    tt_map_free(&self->structure_sizes, NULL);
    free(self->buffers.ranges.items);
    free(self->structures.ranges.items);
    free(self);
}

bool tt_note_buffer_address(const tt_step *step, uint64_t memory, tt_range recorded, VkDeviceAddress live)
{
    tt_replayer *replayer = step->replayer;
    tt_addresses *self = step->device->addresses;
    if (!self->translates && live != recorded.begin)
        return tt_fail(
            replayer->error, TT_UNSUPPORTED,
            "%s did not give a buffer its recorded device address, despite bufferDeviceAddressCaptureReplay; "
            "use --translate-addresses",
            replayer->gpu->properties->deviceName);
    return tt_range_is_empty(recorded) ||
           tt_require_memory(
               replayer->error,
               tt_map_addresses(&self->buffers, (tt_address_range){recorded, live - recorded.begin, memory}));
}

bool tt_translate_code(const tt_step *step, const void **code, size_t *size, tt_arena *arena)
{
    tt_replayer *replayer = step->replayer;
    const tt_addresses *self = step->device->addresses;
    tt_spirv module = {*code, *code ? *size / 4 : 0};
    unsigned reach = 0;
    if (!self || !tt_require_memory(replayer->error, tt_spirv_reach(module, &reach)) ||
        !(reach & (self->translates ? TT_ADDRESSED_BUFFERS | TT_TOP_LEVELS : TT_TOP_LEVELS)))
        return !replayer->error->status;
    tt_translation translation = {tt_table_address(step), self->translates};
    tt_buffer patched = {0};
    if (translation.table && tt_translate_shader(module, translation, &patched, replayer->error) && patched.size &&
        tt_require_memory(replayer->error, (*code = tt_arena_copy(arena, patched.data, patched.size)) != NULL)) {
        *size = patched.size;
        replayer->result->translates_addresses = true;
        tt_add_note(&replayer->result->notes,
                    "shaders translate the device addresses that they follow, which takes time on the GPU");
    }
    tt_buffer_free(&patched);
    return !replayer->error->status;
}
