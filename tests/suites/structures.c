/* The small data structures, each against a plain model. */
#include <pthread.h>

#include "capture/difference.h"
#include "capture/table.h"
#include "format/util/frame_list.h"
#include "format/util/ranges.h"
#include "tests/suites/harness.h"

static uint64_t state = 7;

TEST(map_and_table_agree_with_an_array)
{
    uint64_t model[500] = {0};
    tt_map map = {0};
    tt_table table = {.count = 0};
    for (int step = 0; step < 50000; step++) {
        uint64_t index = next_random(&state) % TT_COUNT(model), key = (index + 1) << 12,
                 value = next_random(&state) % 2 ? next_random(&state) | 1 : 0;
        ck_assert(tt_map_get(&map, key) == model[index] && tt_table_get(&table, key) == model[index] &&
                  tt_table_remove(&table, key) == model[index]);
        ck_assert(tt_map_set(&map, key, model[index] = value) && (!value || tt_table_add(&table, key, value) == value));
    }
    tt_map_free(&map, NULL);
    tt_table_free(&table, NULL, NULL);
}

static tt_table shared;
static _Atomic bool done;

static void *look_up_steady_keys(void *misses)
{
    while (!done)
        for (uint64_t key = 2; key <= 200; key += 2)
            *(int *)misses += tt_table_get(&shared, key) != key * 3;
    return NULL;
}

TEST(a_reader_finds_its_keys_while_others_come_and_go)
{
    pthread_t reader;
    int misses = 0;
    for (uint64_t key = 1; key <= 200; key++)
        tt_table_add(&shared, key, key * 3);
    pthread_create(&reader, NULL, look_up_steady_keys, &misses);
    for (uint64_t step = 0; step < 400000; step++) {
        uint64_t key = next_random(&state) % (100 + step / 500) * 2 + 1;
        if (!tt_table_remove(&shared, key))
            tt_table_add(&shared, key, 1);
    }
    done = true;
    pthread_join(reader, NULL);
    ck_assert_int_eq(misses, 0);
}

TEST(ranges_agree_with_a_bitmap)
{
    bool model[200] = {0};
    tt_ranges set = {0};
    for (int step = 0; step < 5000; step++) {
        tt_range range = tt_range_part((tt_range){0, TT_COUNT(model)}, next_random(&state) % TT_COUNT(model),
                                       next_random(&state) % 20);
        bool adds = next_random(&state) % 2, outside[TT_COUNT(model)] = {0};
        ck_assert((adds ? tt_ranges_add : tt_ranges_remove)(&set, range));
        memset(model + range.begin, adds, (size_t)(range.end - range.begin));
        tt_range rest = {0, TT_COUNT(model)};
        for (tt_range part; !tt_range_is_empty(part = tt_ranges_take_outside(&set, &rest));)
            memset(outside + part.begin, true, (size_t)(part.end - part.begin));
        for (size_t i = 0; i < TT_COUNT(model); i++)
            if (outside[i] == model[i])
                ck_abort_msg("byte %zu is wrong after step %d", i, step);
    }
    free(set.items);
}

TEST(differences_are_the_pieces_that_changed)
{
    static _Alignas(TT_LINE_SIZE) uint8_t copy[TT_LARGEST_COMPARISON], memory[TT_LARGEST_COMPARISON + 1];
    for (int round = 0; round < 2000; round++) {
        size_t size = round % 2 ? TT_LARGEST_COMPARISON : 1 + (size_t)(next_random(&state) % TT_LARGEST_COMPARISON),
               changes = (size_t)(next_random(&state) % 40);
        bool expected[TT_LARGEST_COMPARISON / TT_PIECE_SIZE] = {0}, found[TT_COUNT(expected)] = {0};
        uint8_t *mapped = memory + (round % 3 == 0); /* only aligned memory is streamed */
        memset(memory, 0, sizeof memory);
        tt_read_mapped(copy, mapped, size);
        for (size_t i = 0; i < changes; i++) {
            size_t at = (size_t)(next_random(&state) % size);
            expected[at / TT_PIECE_SIZE] = true;
            mapped[at] = 1;
        }
        tt_piece_mask mask;
        ck_assert_int_eq(tt_update_copy(copy, mapped, size, &mask), changes > 0);
        ck_assert_mem_eq(copy, mapped, size);
        for (size_t begin = 0, end; changes && tt_next_difference(&mask, size, &begin, &end); begin = end)
            memset(found + begin / TT_PIECE_SIZE, true, (end - begin + TT_PIECE_SIZE - 1) / TT_PIECE_SIZE);
        ck_assert_mem_eq(found, expected, sizeof found);
    }
}

TEST(frame_lists)
{
    const char *const wrong[] = {"", "0", "1,", "5-3", "1-", "x", "1;2", "-4", "99999999999", "all,1"};
    tt_frame_list list = {0};
    ck_assert(tt_parse_frame_list("1, 50,100-110", &list, &(tt_error){0}));
    for (uint32_t frame = 1; frame < 200; frame++)
        ck_assert_int_eq(tt_frame_list_has(&list, frame), frame == 1 || frame == 50 || (frame >= 100 && frame <= 110));
    for (size_t i = 0; i < TT_COUNT(wrong); i++)
        ck_assert_msg(!tt_parse_frame_list(wrong[i], &list, &(tt_error){0}), "'%s' passes", wrong[i]);
    free(list.items);
}
