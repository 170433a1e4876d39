#include "tools/results/shape.h"

#include <stdlib.h>
#include <string.h>

#include "tools/results/entries.h"
#include "tools/results/pictures.h"

/* The type of each member, by path. A * stands for every element of a list. A member may be absent or null, but an
 * element may not; missing_member() checks for those that are required. */
static const struct {
    json_type type; /* JSON_REAL for any number */
    const char *name, *paths;
} kinds[] = {
    {JSON_OBJECT, "an object",
     "trace range gpu present driver_settings baseline by_turns yardstick frame_ms cpu_ms gpu_ms compose_ms frames.* "
     "passes.* "
     "pictures.* checks.* "
     "totals descriptions pipelines.* pipelines.*.executables.* pipelines.*.executables.*.statistics"},
    {JSON_ARRAY, "a list",
     "frames passes pictures checks notes sensors timeline frame_ms.runs cpu_ms.runs gpu_ms.runs passes.*.runs "
     "yardstick.wall_ms yardstick.cpu_ms timeline.* pipelines pipelines.*.executables"},
    {JSON_STRING, "text",
     "device transform target strategy asked_strategy status message log trace.path trace.hash passes.*.name "
     "pictures.*.png notes.* pipelines.*.name pipelines.*.executables.*.name"},
    {JSON_REAL, "a number",
     "fps runs range.first range.last frame_ms.mean cpu_ms.mean gpu_ms.mean frame_ms.runs.* cpu_ms.runs.* "
     "gpu_ms.runs.* frames.*.frame frames.*.frame_ms frames.*.wall_ms frames.*.cpu_ms frames.*.gpu_ms "
     "yardstick.wall_ms.* yardstick.cpu_ms.* "
     "passes.*.gpu_ms passes.*.runs.* pictures.*.frame pictures.*.window pipelines.*.pipeline pipelines.*.variant"},
};

/* `path` ends at a space. */
static bool has_type(const json_t *json, const char *path, json_type type)
{
    size_t length = strcspn(path, ". ");
    const char *rest = path + length + (path[length] == '.');
    if (!length)
        return type == JSON_REAL ? json_is_number(json) : json_typeof(json) == type;
    if (*path != '*') {
        const json_t *member = json_object_getn(json, path, length);
        return !member || json_is_null(member) || has_type(member, rest, type);
    }
    TT_FOR_EACH_JSON (element, json)
        if (!has_type(element, rest, type))
            return false;
    return true;
}

static const char *missing_statistics(const json_t *entry)
{
    const char *name;
    json_t *totals = json_object_get(entry, "totals"), *total;
    json_object_foreach (totals, name, total)
        if (!json_is_number(total) && !json_is_null(total))
            return "totals";
    return !json_is_object(totals)                               ? "totals"
           : !json_is_array(json_object_get(entry, "pipelines")) ? "pipelines"
                                                                 : NULL;
}

static const char *missing_member(const json_t *entry)
{
    const char *status = tt_json_text_at(entry, "status");
    if (!json_is_string(json_object_get(entry, "transform")))
        return "transform";
    if (!json_is_string(json_object_get(entry, "device")))
        return "device";
    if (json_object_get(entry, "target") && strcmp(status, "passed") != 0 && strcmp(status, "failed") != 0 &&
        strcmp(status, "error") != 0 && strcmp(status, "pending") != 0)
        return "status";
    if (tt_is_shaders_entry(entry))
        return missing_statistics(entry);
    /* Only a replay may come without a sum of its frames. */
    const char *times = strcmp(tt_json_text_at(entry, "kind"), "replay") ? "frame_ms.runs" : "frames";
    return tt_entry_passed(entry) && !json_is_array(tt_json_at(entry, times)) ? times : NULL;
}

bool tt_check_pictures(const json_t *entry, const char *file, tt_error *error)
{
    TT_FOR_EACH_JSON (json, tt_json_at(entry, "pictures")) {
        tt_picture picture;
        tt_error problem = {0};
        tt_picture_from_json(&picture, json, &problem);
        free(picture.pixels);
        if (problem.status)
            return tt_fail(error, TT_BAD_FILE, "%s is damaged: %.600s", file, problem.message);
    }
    return true;
}

bool tt_check_members(const json_t *entry, const char *file, tt_error *error)
{
    for (size_t i = 0; i < TT_COUNT(kinds); i++)
        for (const char *path = kinds[i].paths; *path; path += strcspn(path, " "), path += *path == ' ')
            if (!has_type(entry, path, kinds[i].type))
                return tt_fail(error, TT_BAD_FILE, "%s is damaged: %.*s is not %s", file, (int)strcspn(path, " "), path,
                               kinds[i].name);
    const char *missing = missing_member(entry);
    return !missing || tt_fail(error, TT_BAD_FILE, "%s is damaged: a result lacks its %s", file, missing);
}
