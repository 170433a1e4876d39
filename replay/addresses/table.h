/* What the files of this folder keep for a device, and the table in its memory by which shaders translate addresses.
 *
 * The table is an array of rows of four words:
 *   row 0      where the current list of buffers starts, and the current list of acceleration structures
 *   a list     a row with its length, and then a row for each range: where it begins, and its shift
 *   the jobs   of remap.h, from TT_FIRST_JOB_ROW
 * The host writes new lists into unused rows and then switches row 0, so it need not wait for the work in flight. */
#pragma once

#include "replay/addresses/address_map.h"
#include "replay/heap.h"

#define TT_FIRST_JOB_ROW 16u /* shaders/remap.comp has these two as well */
#define TT_ROWS_IN_A_JOB 3u
#define TT_MOST_JOBS 32768u

/* No GPU may ask more of a scratch buffer or a shader binding table. */
#define TT_ADDRESS_ALIGNMENT 256u

/* A buffer of the replayer's own. All zeros is none. */
typedef struct {
    VkBuffer handle;
    tt_heap_part memory;
    VkDeviceAddress address; /* a multiple of TT_ADDRESS_ALIGNMENT, at most that far into the buffer */
    uint8_t *mapping;        /* of that address, if the host was to see it */
    VkDeviceSize size;       /* from there on */
} tt_own_buffer;

struct tt_addresses {
    bool translates; /* buffers do not get their recorded addresses */
    tt_address_map buffers, structures;
    tt_own_buffer table;
    uint32_t next_row;

    tt_map structure_sizes; /* by id; see structures.c */

    /* remap.c */
    VkPipeline remap_pipeline;
    VkPipelineLayout remap_layout;
    tt_map recordings; /* by command buffer key */
    size_t recordings_at_last_sweep;
    TT_ARRAY(tt_own_buffer) spare_chunks;
    TT_ARRAY(uint32_t) spare_jobs;
    uint32_t job_count;
};

/* Sets the error where the device lacks bufferDeviceAddress. */
tt_addresses *tt_addresses_of(const tt_step *step);

bool tt_own_buffer_new(const tt_step *step, VkDeviceSize size, VkBufferUsageFlags usage, bool host_visible,
                       tt_own_buffer *made);
void tt_own_buffer_free(tt_device *device, tt_own_buffer *buffer);

/* Makes the table if there is none. 0 on failure. */
VkDeviceAddress tt_table_address(const tt_step *step);

/* Before the GPU is given work: brings the table up to date. */
bool tt_publish_addresses(tt_replayer *replayer, tt_device *device);

static inline VkDeviceSize tt_align_up(VkDeviceSize size, VkDeviceSize alignment)
{
    return (size + alignment - 1) / alignment * alignment;
}
