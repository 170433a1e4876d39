#include "tools/session/pipeline_cache.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>
#include <xxhash.h>

#include "tools/os/output.h"
#include "tools/os/text.h"

#define SUFFIX ".pipelines"
#define MOST_BYTES ((uint64_t)512 << 20) /* in all files of the folder */

static const char *cache_folder(void)
{
    const char *folder = getenv("TURNTABLE_PIPELINE_CACHE");
    return folder && *folder ? folder : NULL;
}

/* Some drivers keep their pipelineCacheUUID from one version to the next, so the version counts too. */
static uint64_t driver_hash(const tt_gpu *gpu)
{
    const VkPhysicalDeviceProperties *properties = gpu->properties;
    const VkPhysicalDeviceDriverProperties *driver = tt_gpu_driver(gpu);
    tt_path words = tt_format_path("%x %x %x %zu %s", properties->vendorID, properties->deviceID,
                                   properties->driverVersion, sizeof(void *), driver ? driver->driverInfo : "");
    return XXH3_64bits_withSeed(properties->pipelineCacheUUID, VK_UUID_SIZE,
                                XXH3_64bits(words.text, strlen(words.text)));
}

/* A file ends with the hash of its data, since drivers check little more than the header. */
void tt_load_pipelines(tt_pipeline_file *file, const tt_trace *trace, const tt_gpu *gpu, tt_notes *notes)
{
    if (!cache_folder())
        return;
    file->path = tt_format_path("%s/%016" PRIx64 "-%016" PRIx64 SUFFIX, cache_folder(), trace->totals.content_hash,
                                driver_hash(gpu));
    tt_buffer *data = &file->kept.data;
    if (access(file->path.text, F_OK) != 0)
        return;
    bool is_read = tt_read_file(file->path.text, data, &(tt_error){0}) && data->size >= sizeof(uint64_t);
    data->size = is_read ? data->size - sizeof(uint64_t) : 0;
    if (is_read && tt_load(data->data + data->size, sizeof(uint64_t)) == XXH3_64bits(data->data, data->size)) {
        utimes(file->path.text, NULL);
    } else {
        tt_add_note(notes, "%s is damaged, so the pipelines are compiled anew", file->path.text);
        tt_buffer_free(data);
    }
}

/* Takes the folder's next cache file whose name starts so. `folder` may be NULL. */
static bool next_file(DIR *folder, const char *start, tt_path *path)
{
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *dot = strrchr(entry->d_name, '.');
        if (dot && !strcmp(dot, SUFFIX) && !strncmp(entry->d_name, start, strlen(start))) {
            *path = tt_format_path("%s/%s", cache_folder(), entry->d_name);
            return true;
        }
    }
    if (folder)
        closedir(folder);
    return false;
}

/* Returns whether it removed one. */
static bool remove_oldest_if_full(const char *spared)
{
    tt_path path, oldest = {""};
    time_t oldest_use = 0;
    uint64_t total = 0;
    for (DIR *folder = opendir(cache_folder()); next_file(folder, "", &path);) {
        struct stat status = {0};
        total += stat(path.text, &status) == 0 ? (uint64_t)status.st_size : 0;
        if ((!oldest.text[0] || status.st_mtime < oldest_use) && strcmp(path.text, spared) != 0) {
            oldest = path;
            oldest_use = status.st_mtime;
        }
    }
    return total > MOST_BYTES && unlink(oldest.text) == 0;
}

void tt_save_pipelines(tt_pipeline_file *file, tt_notes *notes)
{
    tt_buffer *data = &file->kept.data;
    tt_error error = {0};
    if (file->kept.changed &&
        tt_require_memory(&error,
                          tt_buffer_append(data, &(uint64_t){XXH3_64bits(data->data, data->size)}, sizeof(uint64_t))) &&
        tt_make_folder(cache_folder(), &error) && tt_write_file(file->path.text, data->data, data->size, &error))
        while (remove_oldest_if_full(file->path.text))
            continue;
    if (error.status)
        tt_add_note(notes, "the pipelines are not kept for the next run: %s", error.message);
    tt_buffer_free(data);
}

void tt_forget_pipelines(const tt_trace *trace)
{
    tt_path path, start = tt_format_path("%016" PRIx64, trace->totals.content_hash);
    for (DIR *folder = cache_folder() ? opendir(cache_folder()) : NULL; next_file(folder, start.text, &path);)
        unlink(path.text);
}

const char *tt_cache_state_name(tt_cache_state state)
{
    return state == TT_CACHE_WARM ? "warm" : state == TT_CACHE_COLD ? "cold" : "none";
}
