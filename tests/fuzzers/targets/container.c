/* A file, through opening, the index, reading and verifying. It is given whole, with its checksums put right or not,
 * or as the stream that its chunks decompress to. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

#include "format/container/writer.h"
#include "format/stream/verify.h"
#include "tests/fuzzers/fuzzer.h"
#include "tools/session/summary.h"

static void mend_checksums(uint8_t *file, size_t size)
{
    tt_file_header start;
    tt_chunk_header header;
    if (size < sizeof start)
        return;
    memcpy(&start, file, sizeof start);
    start.check = tt_header_check(&start, sizeof start);
    memcpy(file, &start, sizeof start);
    uint64_t hash = 0;
    for (size_t at = sizeof start; size - at >= sizeof header;) {
        memcpy(&header, file + at, sizeof header);
        size_t stored = TT_MIN(header.stored_size, size - at - sizeof header);
        header.content_hash = hash = XXH3_64bits_withSeed(file + at + sizeof header, stored, hash);
        header.check = tt_header_check(&header, sizeof header);
        memcpy(file + at, &header, sizeof header);
        at += sizeof header + stored;
    }
}

static void write_file(int descriptor, tt_cursor in, bool mends)
{
    uint8_t *file = exact_copy(in.at, tt_remaining(&in));
    if (mends)
        mend_checksums(file, tt_remaining(&in));
    insist(tt_write_all(descriptor, file, tt_remaining(&in)), "the file can be written");
    free(file);
}

/* The writer stores what it takes for an unknown command as it is: the blobs' markers, and damage. */
static void write_stream(int descriptor, tt_cursor in, size_t records_in_chunk, bool is_whole, bool packs)
{
    tt_error error = {0};
    tt_effort effort = {1, 12, packs ? tt_packer_open(false, tt_remaining(&in), &error) : NULL};
    tt_writer *writer = tt_writer_open(descriptor, "input", effort, &error);
    bool after_marker = false;
    for (size_t count = 1; writer && tt_remaining(&in); count++) {
        tt_record record;
        if (!tt_take_record(&in, &record)) {
            record = (tt_record){TT_UNKNOWN_COMMAND, record.bytes, (size_t)(in.end - record.bytes), in};
            in.at = in.end;
        }
        record.command = after_marker ? TT_UNKNOWN_COMMAND : record.command;
        after_marker = record.bytes[0] == TT_NUMBER_KEEP_BLOB;
        if (!tt_writer_add(writer, &record, &error) ||
            (count % records_in_chunk == 0 && !tt_writer_flush(writer, &error)))
            break;
    }
    if (!error.status)
        (is_whole ? tt_writer_finish : tt_writer_flush)(writer, &error);
    tt_writer_free(writer);
    tt_packer_free(effort.packer);
}

static uint64_t hash_of_rest(tt_source *source, tt_error *error)
{
    uint64_t hash = 0;
    for (tt_record record; source->next(source, &record, error);)
        hash = XXH3_64bits_withSeed(record.bytes, record.size, hash);
    return hash;
}

static void read_twice(const tt_trace *trace, tt_error *error)
{
    tt_source *source = tt_trace_read(trace, TT_READ_WHOLE_FRAMES, error);
    uint64_t hash = source ? hash_of_rest(source, error) : 0;
    if (source && !error->status && source->rewind(source, error))
        insist(hash_of_rest(source, error) == hash && !error->status, "a second reading gives the same records");
    tt_source_close(source);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICES_SIZE)
        return 0;
    int descriptor = memfd_create("input", 0);
    insist(descriptor >= 0, "a file can be made");
    tt_cursor rest = tt_cursor_over(data + CHOICES_SIZE, size - CHOICES_SIZE);
    if (data[0] & RAW_STREAM)
        write_stream(descriptor, rest, 256u - data[1], !(data[2] & 1), data[0] & PACKED_STREAM);
    else
        write_file(descriptor, rest, !(data[0] & WRONG_CHECKSUMS));
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    tt_error error = {0};
    tt_summary summary;
    if (tt_summary_open(&summary, path, &error)) {
        read_twice(&summary.trace, &error);
        if (!error.status)
            tt_verify_trace(&summary.trace, &(tt_verification){0}, &error);
    }
    tt_summary_close(&summary);
    close(descriptor);
    conclude(&error);
    return 0;
}

/* Puts a marker before some record, or in its place. */
static size_t add_marker(dice *d, uint8_t *data, size_t size, size_t max_size)
{
    tt_cursor in = tt_cursor_over(data + CHOICES_SIZE, size - CHOICES_SIZE);
    tt_record record, chosen = {.bytes = in.at};
    for (size_t total = 0; tt_take_record(&in, &record);)
        chosen = roll(d, total += record.size) < record.size ? record : chosen;
    size_t start = (size_t)(chosen.bytes - data), offset = roll(d, TT_MIN(chosen.size, 8u));
    size_t blob = TT_MIN(chosen.size - offset, 255 + roll(d, 3));
    bool keeps = roll(d, 2);
    uint8_t numbers[2 * TT_LONGEST_VARINT];
    uint8_t *end = tt_put_varint(tt_put_varint(numbers, keeps ? offset : roll(d, 4)), keeps ? blob : offset);
    tt_buffer changed = {0};
    tt_buffer_append(&changed, data, start);
    tt_buffer_append(&changed, (uint8_t[]){keeps ? TT_NUMBER_KEEP_BLOB : TT_NUMBER_REPEAT_BLOB, 0}, 2);
    tt_buffer_append(&changed, numbers, (size_t)(end - numbers));
    if (!keeps) {
        tt_buffer_append(&changed, chosen.bytes, offset);
        tt_buffer_append(&changed, chosen.bytes + offset + blob, chosen.size - offset - blob);
    }
    tt_fill_length(&changed, start + 1);
    start += keeps ? 0 : chosen.size;
    tt_buffer_append(&changed, data + start, size - start);
    return adopt_input(data, size, max_size, &changed);
}

/* Most of a file is compressed, and a change there only tries zstd. */
static void change_header(dice *d, uint8_t *file, size_t size)
{
    tt_chunk_header header;
    size_t chosen = 0, seen = 0;
    for (uint64_t at = sizeof(tt_file_header); at + sizeof header <= size; at += sizeof header + header.stored_size) {
        memcpy(&header, file + at, sizeof header);
        chosen = roll(d, ++seen) ? chosen : (size_t)at;
    }
    if (!seen)
        return;
    uint8_t *word = file + chosen + roll(d, sizeof header / sizeof(uint32_t)) * sizeof(uint32_t);
    tt_store(word, sizeof(uint32_t), roll_number(d, tt_load(word, sizeof(uint32_t))));
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    dice d = {seed};
    if (size <= CHOICES_SIZE || !roll(&d, 3))
        return LLVMFuzzerMutate(data, size, max_size);
    if (data[0] & RAW_STREAM)
        return roll(&d, 2) ? add_marker(&d, data, size, max_size) : mutate_records(data, size, max_size, seed);
    change_header(&d, data + CHOICES_SIZE, size - CHOICES_SIZE);
    return size;
}
