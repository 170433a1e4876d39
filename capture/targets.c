#include "capture/targets.h"

#include <limits.h>
#include <pthread.h>
#include <stdio.h>

#include "capture/platform.h"
#include "format/codec/decode.h"
#include "format/util/map.h"

/* The devices and the reader point into the other two. */
static tt_target_list devices;
static const tt_ttDescribeReader *reader;
static tt_buffer records;
static tt_decoder decoder;

static uint32_t reader_spec_versions[TT_EXTENSION_COUNT + 1];
static tt_map reader_structure_types;

static void index_reader(void)
{
    for (uint32_t i = 0; i < reader->extensionCount; i++)
        reader_spec_versions[tt_extension_named(reader->pExtensions[i].extensionName)] =
            reader->pExtensions[i].specVersion;
    for (uint32_t i = 0; i < reader->structureTypeCount; i++)
        if (!tt_map_set(&reader_structure_types, reader->pStructureTypes[i], 1)) {
            reader = NULL;
            return;
        }
}

static void load_file(void)
{
    char path[PATH_MAX];
    if (!tt_path_setting("targets", path, sizeof path))
        return;
    FILE *file = fopen(path, "rbe");
    for (size_t count = 1; file && count && tt_buffer_reserve(&records, 65536); records.size += count)
        count = fread(records.data + records.size, 1, 65536, file);
    if (file)
        fclose(file);
    TT_FOR_EACH_RECORD (record, records.data, records.size) {
        const void *arguments = tt_decode(&decoder, &record, &(tt_error){0});
        if (record.command == TT_ttDescribeReader)
            reader = arguments;
        else if (record.command != TT_ttDescribeTarget || !arguments || !TT_APPEND(&devices, arguments))
            break;
    }
    if (reader)
        index_reader();
    else if (!devices.count)
        tt_say("cannot read the target devices from %s, so the program sees all of this GPU", path);
}

static void load(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_file);
}

const tt_target_list *tt_targets(void)
{
    load();
    return &devices;
}

uint32_t tt_known_version(void)
{
    load();
    return reader ? TT_MIN(reader->headerVersion, VK_HEADER_VERSION_COMPLETE) : VK_HEADER_VERSION_COMPLETE;
}

uint32_t tt_known_spec_version(tt_extension_id extension)
{
    load();
    uint32_t own = extension == TT_EXTENSION_COUNT ? 0 : tt_extensions[extension].spec_version;
    return reader ? TT_MIN(own, reader_spec_versions[extension]) : own;
}

const char *tt_why_hidden(tt_extension_id extension)
{
    if (extension == TT_EXTENSION_COUNT)
        return "it is newer than this build";
    if (tt_extensions[extension].hidden_because)
        return tt_extensions[extension].hidden_because;
    return tt_known_spec_version(extension) ? NULL : "the host's build of Turntable cannot read it";
}

bool tt_reader_knows_struct(VkStructureType stype)
{
    load();
    return !reader || tt_map_get(&reader_structure_types, (uint32_t)stype);
}
