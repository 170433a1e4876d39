/* Which memory the resources get on a GPU like an Adreno, seen by recording the replayer. */
#include "tests/suites/crafted.h"
#include "tools/json/json.h"

#define ADRENO null_driver("unified-memory")

static void record_replayer(const char *command)
{
    MUST_RUN("%s turntable capture -o driver.ttr --no-pack -- turntable %s", ADRENO, command);
}

/* The vkAllocateMemory that the last image with this usage lies in. */
static json_t *allocation_of_image(const char *usage, json_int_t *offset)
{
    json_t *image = NULL, *memory = NULL, *found = NULL;
    json_t *images = calls_of("driver.ttr", "vkCreateImage"), *binds = calls_of("driver.ttr", "vkBindImageMemory"),
           *allocations = calls_of("driver.ttr", "vkAllocateMemory");
    TT_FOR_EACH_JSON (created, images)
        TT_FOR_EACH_JSON (bit, json_at(created, "pCreateInfo.usage"))
            image = strstr(json_string_value(bit), usage) ? json_at(created, "pImage") : image;
    TT_FOR_EACH_JSON (bind, binds) {
        if (json_equal(json_at(bind, "image"), image)) {
            memory = json_at(bind, "memory");
            *offset = json_integer_value(json_at(bind, "memoryOffset"));
        }
    }
    TT_FOR_EACH_JSON (allocation, allocations)
        found = json_equal(json_at(allocation, "pMemory"), memory) ? json_at(allocation, "pAllocateInfo") : found;
    ck_assert(found);
    return found;
}

static bool is_dedicated(const json_t *allocation)
{
    char *text = json_dumps(allocation, 0);
    bool found = strstr(text, "MEMORY_DEDICATED_ALLOCATE_INFO");
    free(text);
    return found;
}

/* Its rows are padded, so it is larger when it is turned. */
TEST(a_depth_image_is_dedicated_at_every_transform_of_a_benchmark)
{
    record(ADRENO, "triangles", "");
    json_int_t offset, sizes[2];
    for (int turns = 0; turns < 2; turns++) {
        record_replayer(text_of("bench trace.ttr --frames 1-1 --runs 1 --quick --transform %d", 90 * turns));
        json_t *allocation = allocation_of_image("DEPTH_STENCIL", &offset);
        ck_assert(is_dedicated(allocation) && offset == 0);
        sizes[turns] = json_integer_value(json_at(allocation, "allocationSize"));
    }
    ck_assert_int_ne(sizes[0], sizes[1]);
}

/* Lavapipe has one type, with every property. */
TEST(a_lavapipe_trace_gets_no_cached_memory)
{
    record(lavapipe(), "triangles", "");
    record_replayer("replay trace.ttr");
    json_t *allocations = calls_of("driver.ttr", "vkAllocateMemory");
    ck_assert(is_dedicated(allocation_of_image("DEPTH_STENCIL", &(json_int_t){0})));
    TT_FOR_EACH_JSON (allocation, allocations)
        ck_assert_double_eq(tt_json_number_at(allocation, "pAllocateInfo.memoryTypeIndex"), 0);
}

/* The driver aborts past its limit. */
TEST(allocations_are_shared_near_the_limit_on_their_number)
{
    craft_start(false);
    for (tt_id id = 1; id <= 300; id++) {
        craft_memory(id, 1000);
        CALL(ttWriteMemory, DEVICE, ID(VkDeviceMemory, id), 0, 1, &(TtRun){0, 4}, 4, (const uint8_t *)"data");
        craft_buffer(id, 1000);
        CALL(vkBindBufferMemory, DEVICE, ID(VkBuffer, id), .memory = ID(VkDeviceMemory, id));
    }
    save_crafted();
    record_replayer("replay trace.ttr");
    json_t *binds = calls_of("driver.ttr", "vkBindBufferMemory");
    ck_assert_uint_eq(json_array_size(binds), 300);
    ck_assert_double_ge(tt_json_number_at(binds, "299.memoryOffset"),
                        tt_json_number_at(binds, "298.memoryOffset") + 1000);
}

/* VUID-vkBindImageMemory2-pBindInfos-02858 */
TEST(the_planes_of_a_disjoint_image_are_bound_in_one_call)
{
    record(ADRENO, "disjoint_planes", "");
    record_replayer("replay trace.ttr");
    json_t *binds = calls_of("driver.ttr", "vkBindImageMemory2");
    ck_assert_uint_eq(json_array_size(binds), 1);
    ck_assert_double_eq(tt_json_number_at(binds, "0.bindInfoCount"), 3);
}
