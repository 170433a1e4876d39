/* fuzz_seeds FOLDER TRACE... writes inputs for each target to FOLDER/TARGET/, each under the hash of its bytes. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "format/codec/visit.h"
#include "format/container/packing.h"
#include "format/model/pipeline.h"
#include "format/stream/trace_file.h"
#include "replay/fit/decoders/decoders.h"
#include "tests/fuzzers/fuzzer.h"
#include "tools/os/output.h"

/* Small inputs run fast, and each change of one is likelier to matter. */
#define LARGEST_SEED 40000
#define LARGEST_FILE 8000
#define MOST_FRAMES 3

static const char *folder;

static void write_seed(const char *target, const uint8_t choices[CHOICES_SIZE], const void *data, size_t size)
{
    mkdir(folder, 0777);
    mkdir(tt_format_path("%s/%s", folder, target).text, 0777);
    uint64_t hash = XXH3_64bits_withSeed(data, size, tt_load(choices, CHOICES_SIZE));
    FILE *file = fopen(tt_format_path("%s/%s/%016" PRIx64, folder, target, hash).text, "wb");
    insist(file && fwrite(choices, CHOICES_SIZE, 1, file) && fwrite(data, size, 1, file) && !fclose(file),
           "a seed can be written");
}

static uint8_t stage_number(uint32_t model)
{
    return model == SpvExecutionModelMeshEXT ? (uint8_t)__builtin_ctz(VK_SHADER_STAGE_MESH_BIT_EXT) : (uint8_t)model;
}

static bool seed_shader(void *context, const tt_struct *layout, void *data)
{
    (void)context;
    tt_spirv module = tt_module_code(layout == &tt_structs[TT_VkShaderModuleCreateInfo] ? data : NULL);
    TT_FOR_EACH_INSTRUCTION (each, module)
        if (each.op == SpvOpEntryPoint && module.count * sizeof *module.words <= LARGEST_SEED)
            write_seed("spirv", (uint8_t[]){stage_number(tt_word(each, 1)), 011, 96, 64}, module.words,
                       module.count * sizeof *module.words);
    return true;
}

static void seed_file(const tt_trace *trace, tt_error *error)
{
    uint8_t bytes[LARGEST_FILE];
    size_t size = (size_t)TT_MIN(trace->file.size, sizeof bytes);
    if (tt_file_read(&trace->file, 0, bytes, size, error))
        write_seed("container", (uint8_t[CHOICES_SIZE]){0}, bytes, size);
}

/* LZMA2 can hold bytes as they are, where a change to them still means something. */
static void append_stored(tt_buffer *out, const void *bytes, size_t size)
{
    tt_buffer_append(out, (uint8_t[]){1, (uint8_t)((size - 1) >> 8), (uint8_t)(size - 1)}, 3);
    tt_buffer_append(out, bytes, size);
}

/* A file of one packed chunk, with one upload. The target puts its checksums right. */
static void seed_pieces(void)
{
    const uint8_t upload[TT_PIECE_UNIT] = {1, 2, 3, 4, 5};
    tt_encoder write = {0};
    TT_ENCODE(&write, ttWriteMemory, .runCount = 1, .pRuns = &(TtRun){0, sizeof upload}, .dataSize = sizeof upload,
              .pData = upload);
    tt_piece piece = {(uint32_t)(write.out.size - sizeof upload), sizeof upload | TT_PIECE_IS_FILTERED};
    tt_buffer calls = {0}, stored = {0}, file = {0};
    tt_buffer_append(&calls, &piece, sizeof piece);
    tt_buffer_append(&calls, write.out.data, piece.calls_size);
    tt_buffer_append(&stored, &(uint32_t){(uint32_t)calls.size + 3}, sizeof(uint32_t));
    append_stored(&stored, calls.data, calls.size);
    append_stored(&stored, upload, sizeof upload);
    tt_file_header start = {.version = TT_FORMAT_VERSION};
    tt_chunk_header header = {
        .kind = TT_CHUNK_PACKED, .stored_size = (uint32_t)stored.size, .raw_size = (uint32_t)write.out.size};
    memcpy(start.magic, TT_MAGIC, sizeof start.magic);
    tt_buffer_append(&file, &start, sizeof start);
    tt_buffer_append(&file, &header, sizeof header);
    tt_buffer_append(&file, stored.data, stored.size);
    write_seed("container", (uint8_t[CHOICES_SIZE]){0}, file.data, file.size);
    tt_buffer *used[] = {&write.out, &calls, &stored, &file};
    for (size_t i = 0; i < TT_COUNT(used); i++)
        tt_buffer_free(used[i]);
}

/* Any bytes are blocks. */
static void seed_textures(void)
{
    dice d = {0};
    for (const tt_texel_format *each = tt_known_formats; each < tt_known_formats + tt_known_format_count; each++) {
        uint8_t choices[CHOICES_SIZE], blocks[128];
        for (size_t i = 0; i < sizeof blocks; i++)
            blocks[i] = (uint8_t)roll_bits(&d);
        tt_store(choices, sizeof choices, each->format);
        if (tt_decoded_format(each->format))
            write_seed("textures", choices, blocks, sizeof blocks);
    }
}

/* Each stage passes over these, and they are many. */
static bool only_asks(tt_command_id command)
{
    return tt_command_is(command, TT_COMMAND_QUERIES) && !tt_command_is(command, TT_COMMAND_ON_DEVICE);
}

static void append_call(tt_buffer *kept, tt_command_id command, const void *arguments)
{
    tt_encoder encoder = {.out = *kept};
    tt_encode(&encoder, command, arguments);
    *kept = encoder.out;
}

/* Whether a later stage does nothing of its work unless the device has the feature. */
static bool opens_a_stage(const char *feature)
{
    static const char *const features[] = {
        "bufferDeviceAddress", "accelerationStructure", "rayTracingPipeline", "rayQuery",
        "hostImageCopy",       "maintenance5",          "maintenance6"};
    for (size_t i = 0; i < TT_COUNT(features); i++)
        if (!strcmp(feature, features[i]))
            return true;
    return false;
}

static void disable_feature(void *context, const tt_member *member, void *value)
{
    (void)context;
    if (member->kind == TT_KIND_BOOL && !opens_a_stage(member->name))
        *(VkBool32 *)value = VK_FALSE;
}

/* The scenes enable all that the null driver has, and fitting that would take most of each run. */
static void append_plain_device(const tt_vkCreateDevice *call, tt_buffer *kept)
{
    tt_visit(&(tt_visitor){.on_value = disable_feature}, &tt_structs[TT_VkDeviceCreateInfo],
             tt_mutable(call->pCreateInfo));
    append_call(kept, TT_vkCreateDevice, call);
}

static void append_tiny_picture(tt_ttReferencePicture *call, tt_buffer *kept)
{
    call->texelsSize = call->texelsSize / call->extent.width / call->extent.height * 2;
    call->extent = (VkExtent2D){2, 1};
    append_call(kept, TT_ttReferencePicture, call);
}

/* The first frames, and if the trace has no more, its end too. */
static void seed_records(tt_source *source, bool keeps_features, tt_error *error)
{
    /* On GPUs that lack much; at 90 by each strategy; trimmed and timed. */
    static const uint8_t replays[][CHOICES_SIZE] = {{0, 2, 0, 4},    {0, 0x20, 0, 0}, {0x19, 0x0D, 0, 0},
                                                    {0x29, 0, 0, 4}, {0x39, 1, 0, 2}, {0, 2, 0x0B, 1},
                                                    {0, 1, 0x0B, 0}};
    tt_buffer kept = {0};
    tt_decoder decoder = {0};
    tt_record record;
    for (uint32_t frame = 1; (frame <= MOST_FRAMES || source->frame_count <= MOST_FRAMES) &&
                             source->next(source, &record, error) && kept.size < LARGEST_SEED;
         frame += tt_ends_frame(source, record.command)) {
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_decode(&decoder, &record, error);
        if (arguments)
            tt_visit_call(&(tt_visitor){.on_struct = seed_shader}, record.command, arguments);
        if (arguments && record.command == TT_ttReferencePicture)
            append_tiny_picture(arguments, &kept);
        /* Without the objects that a record creates, the rest would be refused. */
        if (record.size > (tt_command_is(record.command, TT_COMMAND_CREATES) ? LARGEST_SEED / 2 : LARGEST_FILE))
            continue;
        /* One of each command is enough, and one of about each size. */
        static tt_map seen;
        uint64_t kind = (uint64_t)record.command << 32 | record.size / 16;
        if (!tt_map_get(&seen, kind) && tt_map_set(&seen, kind, 1))
            write_seed("decoder", (uint8_t[CHOICES_SIZE]){0}, record.bytes, record.size);
        if (arguments && record.command == TT_vkCreateDevice && !keeps_features)
            append_plain_device(arguments, &kept);
        else if (!only_asks(record.command))
            tt_buffer_append(&kept, record.bytes, record.size);
    }
    for (size_t i = 0; kept.size && i < (keeps_features ? 3 : TT_COUNT(replays)); i++)
        write_seed("replay", replays[i], kept.data, kept.size);
    if (kept.size && kept.size <= LARGEST_FILE)
        write_seed("container", (uint8_t[]){RAW_STREAM, 200, 0, 0}, kept.data, kept.size);
    tt_buffer_free(&kept);
    tt_arena_free(&decoder.arena);
}

int main(int count, char **arguments)
{
    tt_error error = {0};
    insist(count > 1, "a folder is given");
    folder = arguments[1];
    seed_pieces();
    seed_textures();
    for (int i = 2; i < count && !error.status; i++) {
        tt_trace trace;
        tt_source *source =
            tt_trace_open(&trace, arguments[i], &error) ? tt_trace_read(&trace, TT_READ_WHOLE_FRAMES, &error) : NULL;
        if (source) {
            seed_file(&trace, &error);
            seed_records(source, true, &error);
            if (source->rewind(source, &error))
                seed_records(source, false, &error);
        }
        tt_source_close(source);
        tt_trace_close(&trace);
    }
    if (error.status)
        fprintf(stderr, "%s\n", error.message);
    return error.status ? EXIT_FAILURE : EXIT_SUCCESS;
}
