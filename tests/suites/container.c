#include <fcntl.h>
#include <unistd.h>

#include "format/codec/encode.h"
#include "format/container/blobs.h"
#include "format/container/writer.h"
#include "format/stream/verify.h"
#include "tests/suites/harness.h"

static tt_encoder calls;
static bool packs, is_live;
static uint8_t noise[1 << 20];

static const struct {
    const char *name;
    bool packs;
} chunk_kinds[] = {{"data", false}, {"packed", true}};

static void add_noise_so_far(size_t size)
{
    TT_ENCODE(&calls, ttWriteMemory, .runCount = 1, .pRuns = &(TtRun){0, (uint32_t)size}, .dataSize = size,
              .pData = noise);
}

static void add_upload(uint64_t seed, size_t size)
{
    for (size_t i = 0; i < size; i++)
        noise[i] = (uint8_t)next_random(&seed);
    add_noise_so_far(size);
}

/* A tinted walk in brightness, whose steps take two bits. */
static void add_texels(uint64_t seed, size_t size)
{
    uint8_t brightness = 0;
    for (size_t i = 0; i < size; i++) {
        brightness = (uint8_t)(brightness + (i % 4 ? 0 : next_random(&seed) % 4 * 5));
        noise[i] = (uint8_t)(i % 4 == 3 ? 255 : brightness + i % 4 * (i >> 8));
    }
    add_noise_so_far(size);
}

static void add_present(void)
{
    TT_ENCODE(&calls, vkQueuePresentKHR, .pPresentInfo = &(VkPresentInfoKHR){0});
}

/* With a chunk for each record, but that those which destroy fences share one. */
static size_t write_calls(void)
{
    tt_error error = {0};
    int descriptor = open("trace.ttr", O_WRONLY | O_CREAT | O_TRUNC, 0666);
    tt_effort effort = is_live ? TT_LIVE_EFFORT : TT_USUAL_EFFORT;
    /* A small window spares the tests that read a file thousands of times. */
    effort.window_log = calls.out.size < sizeof noise / 8 ? 17 : effort.window_log;
    effort.packer = packs ? tt_packer_open(false, calls.out.size, &error) : NULL;
    tt_writer *writer = tt_writer_open(descriptor, "trace.ttr", effort, &error);
    tt_record record;
    for (tt_cursor in = tt_cursor_over(calls.out.data, calls.out.size); tt_take_record(&in, &record);)
        ck_assert(tt_writer_add(writer, &record, &error) &&
                  (record.command == TT_vkDestroyFence || tt_writer_flush(writer, &error)));
    ck_assert(tt_writer_finish(writer, &error));
    tt_writer_free(writer);
    tt_packer_free(effort.packer);
    size_t size = (size_t)lseek(descriptor, 0, SEEK_CUR);
    close(descriptor);
    return size;
}

/* The records have to be the first ones that were written. Returns their size. */
static size_t read_back(const tt_trace *trace, tt_record *last)
{
    tt_error error = {0};
    tt_source *source = tt_trace_read(trace, TT_READ_WHOLE_FRAMES, &error);
    size_t size = 0;
    for (; source->next(source, last, &error); size += last->size)
        ck_assert(size + last->size <= calls.out.size && !memcmp(last->bytes, calls.out.data + size, last->size));
    ck_assert_msg(!error.status, "%s", error.message);
    tt_source_close(source);
    return size;
}

static void assert_whole(void)
{
    tt_trace trace;
    tt_record last;
    ck_assert(tt_trace_open(&trace, "trace.ttr", &(tt_error){0}) && trace.whole);
    ck_assert_uint_eq(read_back(&trace, &last), calls.out.size);
    tt_trace_close(&trace);
}

static void add_three_frames(void)
{
    for (uint64_t frame = 0; frame < 3; frame++) {
        TT_ENCODE(&calls, ttWarn, "a note for the index");
        add_upload(frame % 2, 300);
        add_present();
    }
}

TEST_EACH(a_cut_off_file_reads_up_to_its_last_whole_frame, chunk_kinds)
{
    packs = chunk_kinds[_i].packs;
    add_three_frames();
    size_t size = write_calls();
    const char *whole = read_file("trace.ttr", NULL);
    uint32_t frames = 0;
    assert_whole();
    for (size_t length = sizeof(tt_file_header); length < size; length++) {
        tt_trace trace;
        tt_record last;
        write_file("cut.ttr", whole, length);
        ck_assert(tt_trace_open(&trace, "cut.ttr", &(tt_error){0}) && !trace.whole);
        ck_assert(tt_trace_frames(&trace) == frames || tt_trace_frames(&trace) == ++frames);
        ck_assert_uint_eq(read_back(&trace, &last), frames * (calls.out.size / 3));
        tt_trace_close(&trace);
    }
    ck_assert_uint_eq(frames, 3);
}

TEST_EACH(any_flipped_bit_is_noticed, chunk_kinds)
{
    packs = chunk_kinds[_i].packs;
    add_three_frames();
    size_t size = write_calls();
    char *bytes = read_file("trace.ttr", NULL);
    int descriptor = open("trace.ttr", O_WRONLY);
    /* The checks are the same for both kinds, and packed chunks take long to start on: they get a bit of each byte. */
    for (size_t bit = 0; bit < size * 8; bit += packs && bit % 8 != 7 ? 9 : 1) {
        tt_trace trace;
        tt_error error = {0};
        ck_assert(pwrite(descriptor, &(char){(char)(bytes[bit / 8] ^ 1 << bit % 8)}, 1, (off_t)(bit / 8)) == 1);
        ck_assert_msg(!tt_trace_open(&trace, "trace.ttr", &error) ||
                          !tt_verify_trace(&trace, &(tt_verification){0}, &error),
                      "bit %zu passes", bit);
        ck_assert_int_eq(error.status, TT_BAD_FILE);
        tt_trace_close(&trace);
        ck_assert(pwrite(descriptor, bytes + bit / 8, 1, (off_t)(bit / 8)) == 1);
    }
    close(descriptor);
}

/* The repeated one outlives more than the cache and the window hold, and one that is not used again falls out. */
TEST(a_blob_in_use_is_stored_once)
{
    const size_t others = TT_BLOB_CACHE_SIZE / sizeof noise + 12;
    for (uint64_t i = 1; i <= others; i++) {
        add_upload(0, sizeof noise);
        add_upload(i << 32, sizeof noise);
    }
    add_upload((uint64_t)1 << 32, sizeof noise);
    size_t size = write_calls();
    ck_assert_uint_lt(size, (others + 2) * sizeof noise + 65536);
    assert_whole();
}

TEST(a_body_in_use_is_stored_twice_at_most)
{
    static uint8_t body[sizeof noise];
    const size_t rounds = 4, between = ((size_t)1 << TT_WINDOW_LOG) / sizeof noise + 2;
    for (uint64_t i = 0, seed = 7; i < sizeof body; i++)
        body[i] = (uint8_t)next_random(&seed);
    for (size_t round = 0; round < rounds; round++) {
        TT_ENCODE(&calls, ttRecordCommands, .bodySize = sizeof body, .pBody = body);
        /* Bodies that never repeat push it out of zstd's window, and must not push it out of the cache. */
        for (size_t i = 0; i < between; i++) {
            noise[0]++;
            TT_ENCODE(&calls, ttRecordCommands, .bodySize = sizeof noise, .pBody = noise);
        }
    }
    ck_assert_uint_lt(write_calls(), 2 * sizeof body + 65536);
    assert_whole();
}

/* Sizes around the edges of a piece, and data for which the packer changes its model on the way. */
static void add_uploads_of_every_kind(size_t large)
{
    const size_t sizes[] = {0, 1, 15, 16, 17, 4099, large + 21};
    for (size_t i = 0; i < TT_COUNT(sizes); i++) {
        add_texels(i, sizes[i]);
        add_upload(i, TT_MIN(sizes[i], large / 8));
    }
    uint64_t seed = 1;
    for (size_t i = 0; i < large; i++)
        noise[i] = (uint8_t)(i % 16 * 16 + next_random(&seed) % 4);
    add_noise_so_far(large);
    for (size_t i = 1; i < large; i++)
        noise[i] = (uint8_t)((noise[i - 1] & 0xF0) + next_random(&seed) % 18);
    add_noise_so_far(large);
    for (uint32_t id = 120; id < 140; id++)
        TT_ENCODE(&calls, vkDestroyFence, .fence = TT_HANDLE(VkFence, id));
    add_three_frames();
}

TEST(packing_keeps_every_byte)
{
    packs = true;
    add_uploads_of_every_kind(256 << 10);
    write_calls();
    assert_whole();
}

TEST(a_packed_file_of_format_1_still_reads)
{
    add_uploads_of_every_kind(8 << 10);
    ck_assert(symlink(SOURCE_DIR "/tests/traces/format-1-packed.ttr", "trace.ttr") == 0);
    assert_whole();
}

/* No six bytes of it come twice, but each of its planes repeats. */
static void add_streamed_indices(void)
{
    for (size_t odd = 0; odd < 64; odd += 21) {
        for (uint32_t i = 0; i <= (256 << 10) / sizeof i + 16; i++)
            tt_store(noise + i * sizeof i, sizeof i, i + odd);
        add_noise_so_far((256 << 10) + odd);
        add_three_frames();
    }
}

TEST(streamed_uploads_are_stored_as_planes_where_that_is_smaller)
{
    is_live = true;
    add_streamed_indices();
    size_t size = write_calls();
    ck_assert_uint_lt(size, calls.out.size / 20);
    assert_whole();
    /* Short runs that recur at any offset, as in text. */
    uint64_t seed = 1;
    for (size_t i = 0; i + 31 <= sizeof noise; i += 31) {
        uint64_t word = 1 + next_random(&seed) % 64;
        for (size_t letter = 0; letter < 31; letter++)
            noise[i + letter] = (uint8_t)next_random(&word);
    }
    add_noise_so_far(sizeof noise);
    ck_assert_uint_lt(write_calls() - size, sizeof noise / 5);
    assert_whole();
}

TEST(a_file_of_format_2_with_planes_still_reads)
{
    add_streamed_indices();
    ck_assert(symlink(SOURCE_DIR "/tests/traces/format-2-planes.ttr", "trace.ttr") == 0);
    assert_whole();
}

TEST(a_long_body_that_differs_in_its_first_calls_is_stored_once)
{
    is_live = true;
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)next_random(&seed);
    const size_t size = 100000;
    for (size_t frame = 0; frame < 30; frame++) {
        noise[100] = (uint8_t)frame;
        TT_ENCODE(&calls, ttRecordCommands, .bodySize = size - frame % 2, .pBody = noise + frame % 2);
    }
    ck_assert_uint_lt(write_calls(), 4 * size);
    assert_whole();
    tt_trace trace;
    tt_chunk_header last;
    ck_assert(tt_trace_open(&trace, "trace.ttr", &(tt_error){0}));
    for (uint64_t at = sizeof(tt_file_header), count = 0; count < 30; count++, at += sizeof last + last.stored_size)
        ck_assert(tt_read_chunk_header(&trace.file, at, &last, &(tt_error){0}));
    ck_assert_uint_lt(last.raw_size, 1000);
    tt_trace_close(&trace);
}

TEST(the_index_of_a_long_trace_is_one_chunk)
{
    for (int i = 0; i < 20; i++)
        add_three_frames();
    write_calls();
    assert_whole();
    tt_trace trace;
    tt_chunk_header notes;
    tt_error error = {0};
    ck_assert(tt_trace_open(&trace, "trace.ttr", &error) &&
              tt_read_chunk_header(&trace.file, trace.totals.last_notes, &notes, &error));
    ck_assert(!notes.last_notes && notes.raw_size == trace.notes.size);
    tt_trace_close(&trace);
}

TEST(packing_sees_through_a_picture)
{
    add_texels(1, 256 << 10);
    size_t usual_size = write_calls();
    packs = true;
    ck_assert_uint_lt(write_calls(), usual_size / 4);
}

TEST(a_newer_format_is_refused_by_its_version)
{
    tt_file_header header = {.version = TT_FORMAT_VERSION + 1};
    memcpy(header.magic, TT_MAGIC, sizeof header.magic);
    header.check = tt_header_check(&header, sizeof header);
    write_file("new.ttr", &header, sizeof header);
    tt_trace trace;
    tt_error error = {0};
    ck_assert(!tt_trace_open(&trace, "new.ttr", &error));
    ASSERT_HAS(error.message, "use a newer one");
    tt_trace_close(&trace);
}

TEST(reading_ahead_keeps_the_order)
{
    for (uint64_t i = 0; i < 60; i++)
        add_upload(i, 200000);
    tt_error error = {0};
    tt_source *source = tt_read_ahead(tt_source_over(calls.out.data, calls.out.size, &error), &error);
    tt_record record;
    ck_assert(source->next(source, &record, &error) && source->rewind(source, &error));
    size_t size = 0;
    for (; source->next(source, &record, &error); size += record.size)
        ck_assert_mem_eq(record.bytes, calls.out.data + size, record.size);
    ck_assert_uint_eq(size, calls.out.size);
    tt_source_close(source);
}
