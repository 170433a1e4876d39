#include "tools/results/entries.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "tools/results/comparison.h"
#include "tools/results/shape.h"

static void add_entry(json_t *own, const json_t *result, json_t *entries)
{
    static const char *const shared[] = {"kind", "trace", "range", "device", "gpu", "sensors", "notes", "descriptions"};
    json_t *entry = json_is_object(own) ? json_copy(own) : json_object();
    for (size_t i = 0; i < TT_COUNT(shared); i++)
        if (!json_object_get(entry, shared[i]))
            json_object_set(entry, shared[i], json_object_get(result, shared[i]));
    json_array_append_new(entries, entry);
}

/* Gives a replay the members of a case of `bench`. The first frame is left out, since it includes the loading. */
static void sum_up_replay(json_t *result)
{
    static const char *const names[][2] = {
        {"wall_ms", "frame_ms"}, {"cpu_ms", "cpu_ms"}, {"gpu_ms", "gpu_ms"}, {"compose_ms", "compose_ms"}};
    json_t *frames = json_object_get(result, "frames");
    if (json_array_size(frames) > 1)
        json_array_remove(frames, 0);
    for (size_t m = 0; m < TT_COUNT(names); m++) {
        tt_samples times = {0};
        TT_FOR_EACH_JSON (frame, frames) {
            json_t *time = json_object_get(frame, names[m][0]);
            if (json_is_number(time) && TT_APPEND(&times, json_number_value(time)))
                json_object_set(frame, names[m][1], time);
        }
        double mean = tt_mean(times.items, times.count);
        if (times.count)
            json_object_set_new(result, names[m][1],
                                json_pack("{so so s[o]}", "mean", tt_json_ms(mean), "median",
                                          tt_json_ms(tt_quantile(times.items, times.count, 0.5)), "runs",
                                          tt_json_ms(mean)));
        free(times.items);
    }
    tt_json_add(result, "{si so}", "runs", 1, "fps", tt_json_ms(1000 / tt_json_number_at(result, "frame_ms.mean")));
}

void tt_add_entries(json_t *result, json_t *entries)
{
    if (!strcmp(tt_json_text_at(result, "kind"), "replay")) {
        sum_up_replay(result);
        add_entry(result, result, entries);
    }
    TT_FOR_EACH_JSON (each, json_object_get(result, "cases"))
        add_entry(each, result, entries);
    TT_FOR_EACH_JSON (job, json_object_get(result, "jobs"))
        add_entry(job, result, entries);
}

tt_path tt_results_file(const char *path)
{
    struct stat status;
    bool is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    return tt_format_path(is_folder ? "%s/results.json" : "%s", path);
}

bool tt_skim_entries(const char *path, json_t *entries, tt_error *error)
{
    tt_path file = tt_results_file(path);
    json_t *result = tt_read_json(file.text, NULL, error);
    size_t before = json_array_size(entries);
    if (result)
        tt_add_entries(result, entries);
    json_decref(result);
    if (json_array_size(entries) == before)
        return tt_fail(error, TT_BAD_FILE, "%s has no results of bench, replay, farm or shaders", path);
    for (size_t i = before; i < json_array_size(entries) && !error->status; i++)
        if (tt_check_members(json_array_get(entries, i), file.text, error))
            json_object_set_new(json_array_get(entries, i), "source", tt_json_text(path));
    return !error->status;
}

bool tt_read_entries(const char *path, json_t *entries, tt_error *error)
{
    size_t before = json_array_size(entries);
    tt_skim_entries(path, entries, error);
    for (size_t i = before; i < json_array_size(entries) && !error->status; i++)
        tt_check_pictures(json_array_get(entries, i), tt_results_file(path).text, error);
    return !error->status;
}

const char *tt_entry_trace(const json_t *entry)
{
    const char *path = tt_json_text_at(entry, "trace.path"), *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool tt_entry_has_wrong_picture(const json_t *entry)
{
    TT_FOR_EACH_JSON (check, tt_json_at(entry, "checks"))
        if (json_is_false(tt_json_at(check, "matches")))
            return true;
    /* Only its message says that a job differs from another on its device. */
    return json_is_true(tt_json_at(entry, "baseline.pictures_differ")) ||
           strstr(tt_json_text_at(entry, "message"), "its picture differs");
}

bool tt_entry_has_valid_times(const json_t *entry)
{
    return tt_json_at(entry, "frame_ms.mean") && !tt_entry_has_wrong_picture(entry) &&
           (tt_entry_passed(entry) || tt_has_verdict(tt_json_at(entry, "baseline"), TT_SLOWER));
}
