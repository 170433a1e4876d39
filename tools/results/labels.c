#include "tools/results/labels.h"

#include "tools/results/entries.h"

/* Last night's build of a driver has a manifest of its own, but is the same device: it has the same GPU, and the
 * older manifest is no longer in use. Returns NULL if the job's device is a new one. */
static json_t *predecessor_of(const json_t *job, json_t *devices, const json_t *jobs_by_target)
{
    const char *target;
    json_t *device;
    json_object_foreach (devices, target, device)
        if (tt_entry_ran_on_host(device) && tt_entry_ran_on_host(job) && tt_json_same_at(device, job, "device") &&
            !json_object_get(jobs_by_target, tt_json_text_at(device, "target")))
            return device;
    return NULL;
}

static json_t *presentation_of(const json_t *entry)
{
    const char *mode = tt_json_text_at(entry, "present.present_mode");
    return json_sprintf("%s%s%s", *mode ? ", on screen by " : "", mode,
                        json_is_true(tt_json_at(entry, "paced")) ? ", paced" : "");
}

/* `devices` has an object for each target, with its latest `device` and `target`. Each job gets it as `identity`. */
static void identify_devices(const json_t *of_source, json_t *devices)
{
    json_t *by_target = tt_json_groups(of_source, "target"), *jobs;
    const char *target;
    json_object_foreach (by_target, target, jobs) {
        const json_t *named = json_array_get(jobs, 0);
        TT_FOR_EACH_JSON (job, jobs)
            named = tt_json_at(job, "gpu") ? job : named;
        TT_FOR_EACH_JSON (job, jobs)
            json_object_set_new(job, "presentation",
                                presentation_of(tt_json_at(job, "runs") || !*target ? job : named));
        if (!*target)
            continue;
        if (!json_object_get(devices, target)) {
            json_t *earlier = predecessor_of(named, devices, by_target);
            json_object_set_new(devices, target, earlier ? json_incref(earlier) : json_object());
        }
        json_t *device = json_object_get(devices, target);
        json_object_set_new(device, "target", json_string(target));
        if (tt_json_at(named, "gpu") || !tt_json_at(device, "device"))
            json_object_set(device, "device", tt_json_at(named, "device"));
        TT_FOR_EACH_JSON (job, jobs)
            json_object_set(job, "identity", device);
    }
    json_decref(by_target);
}

/* The path of a manifest is long, and is left out where the GPU's name is enough. */
static json_t *row_of(const json_t *entry, json_t *devices, const char *presentation)
{
    const json_t *device = tt_json_at(entry, "identity") ? tt_json_at(entry, "identity") : entry;
    const char *name = tt_json_text_at(device, "device"), *target = tt_json_text_at(device, "target"), *key;
    bool needs_target = !tt_entry_ran_on_host(device);
    json_t *other;
    json_object_foreach (devices, key, other)
        needs_target |= other != device && tt_json_same_at(other, device, "device");
    return needs_target && *target && strcmp(target, name) != 0 ? json_sprintf("%s (%s)%s", name, target, presentation)
                                                                : json_sprintf("%s%s", name, presentation);
}

/* Two traces of one run may have the same file name. */
static void name_traces(const json_t *of_source)
{
    TT_FOR_EACH_JSON (entry, of_source)
        json_object_set_new(entry, "trace_name", json_string(tt_entry_trace(entry)));
    json_t *by_name = tt_json_groups(of_source, "trace_name"), *namesakes;
    const char *name;
    json_object_foreach (by_name, name, namesakes) {
        bool is_ambiguous = !tt_json_all_same_at(namesakes, "trace.hash");
        TT_FOR_EACH_JSON (entry, is_ambiguous ? namesakes : NULL)
            json_object_set(entry, "trace_name", tt_json_at(entry, "trace.path"));
    }
    json_decref(by_name);
}

static void name_figure(json_t *entry)
{
    const char *strategy = tt_json_text_at(entry, tt_json_at(entry, "asked_strategy") ? "asked_strategy" : "strategy");
    const char *transform =
        tt_json_text_at(entry, tt_json_at(entry, "asked_transform") ? "asked_transform" : "transform");
    json_object_set_new(entry, "case", json_sprintf("%s %s", transform, strategy));
    json_object_set_new(entry, "figure",
                        json_sprintf("%s\n%s\n%s\n%s", tt_json_text_at(entry, "row"),
                                     tt_json_text_at(entry, "trace_name"), tt_json_text_at(entry, "case"),
                                     tt_json_text_at(entry, "kind")));
}

/* Outside a farm, two files with the same case on the same GPU may be of two phones, or of two drivers. */
static void tell_files_apart(const json_t *of_row)
{
    json_t *by_figure = tt_json_groups(of_row, "figure"), *entries;
    const char *figure;
    bool repeats = false;
    json_object_foreach (by_figure, figure, entries)
        repeats |= !tt_json_at(entries, "0.target") && !tt_is_shaders_entry(json_array_get(entries, 0)) &&
                   !tt_json_all_same_at(entries, "source");
    json_decref(by_figure);
    TT_FOR_EACH_JSON (entry, repeats ? of_row : NULL) {
        if (tt_json_at(entry, "target") || tt_is_shaders_entry(entry))
            continue;
        json_object_set_new(entry, "row",
                            json_sprintf("%s (%s)", tt_json_text_at(entry, "row"), tt_json_text_at(entry, "source")));
        name_figure(entry);
    }
}

static void mark_repeated_uprights(const json_t *of_row)
{
    json_t *seen = json_object();
    TT_FOR_EACH_JSON (entry, of_row) {
        tt_path key =
            tt_format_path("%.2000s\n%.2000s", tt_json_text_at(entry, "source"), tt_json_text_at(entry, "trace_name"));
        if (tt_entry_is_upright(entry) && json_object_get(seen, key.text))
            json_object_set_new(entry, "repeats_upright", json_true());
        else if (tt_entry_is_upright(entry))
            json_object_set_new_nocheck(seen, key.text, json_true());
    }
    json_decref(seen);
}

/* A file may hold anything under the names that are added here and in answer.h. */
static json_t *copy_of(json_t *entry, size_t number)
{
    static const char *const own[] = {"identity", "night", "picture_findings", "repeats_upright"};
    json_t *copy = json_copy(entry);
    for (size_t i = 0; i < TT_COUNT(own); i++)
        json_object_del(copy, own[i]);
    return tt_json_add(copy, "{sI}", "number", (json_int_t)number);
}

json_t *tt_label_entries(const json_t *entries)
{
    json_t *labelled = json_array(), *devices = json_object(), *group;
    const char *name;
    TT_FOR_EACH_JSON (entry, entries)
        json_array_append_new(labelled, copy_of(entry, entry_index));
    json_t *by_source = tt_json_groups(labelled, "source");
    json_object_foreach (by_source, name, group) {
        identify_devices(group, devices);
        name_traces(group);
    }
    json_t *measured = json_array();
    TT_FOR_EACH_JSON (entry, labelled)
        if (tt_json_at(entry, "runs"))
            json_array_append(measured, entry);
    bool are_alike = tt_json_all_same_at(measured, "presentation");
    json_decref(measured);
    TT_FOR_EACH_JSON (entry, labelled) {
        json_object_set_new(entry, "row",
                            row_of(entry, devices, are_alike ? "" : tt_json_text_at(entry, "presentation")));
        name_figure(entry);
    }
    json_t *by_row = tt_json_groups(labelled, "row");
    json_object_foreach (by_row, name, group) {
        tell_files_apart(group);
        mark_repeated_uprights(group);
    }
    json_decref(by_row);
    json_decref(by_source);
    json_decref(devices);
    return labelled;
}

tt_path tt_case_title(const json_t *entry)
{
    const char *transform = tt_json_text_at(entry, "transform"), *asked = tt_json_text_at(entry, "asked_strategy");
    const char *strategy = *asked && strcmp(asked, "auto") != 0 ? asked : tt_json_text_at(entry, "strategy");
    if (tt_entry_is_upright(entry))
        return tt_json_at(entry, "repeats_upright") || tt_entry_was_turned_by(entry, "compose")
                   ? tt_format_path("upright (by %.40s)", strategy)
                   : tt_format_path("upright");
    return tt_format_path("%.40s%s%.40s", transform, *strategy ? " by " : "", strategy);
}
