#include "tools/results/answer.h"

#include <math.h>

#include "tools/results/costs.h"
#include "tools/results/entries.h"
#include "tools/results/labels.h"
#include "tools/results/pictures.h"
#include "tools/results/steps.h"

/* Keeps the list in order, with the largest change at that path first. */
static void insert_by_change(json_t *list, json_t *element, const char *path)
{
    size_t place = json_array_size(list);
    while (place &&
           fabs(tt_json_number_at(json_array_get(list, place - 1), path)) < fabs(tt_json_number_at(element, path)))
        place--;
    json_array_insert(list, place, element);
}

static bool is_same_event(const json_t *a, const json_t *b)
{
    return tt_json_same_at(a, b, "device") && tt_json_same_at(a, b, "to") && tt_json_same_at(a, b, "verdict") &&
           (strcmp(tt_json_text_at(a, "verdict"), "failed") != 0 || tt_json_same_at(a, b, "metric"));
}

/* A new driver moves many figures of a device at once. */
static void add_to_event(json_t *events, json_t *step)
{
    TT_FOR_EACH_JSON (event, events) {
        if (is_same_event(json_array_get(event, 0), step)) {
            insert_by_change(event, step, "change_percent");
            return;
        }
    }
    tt_json_add(events, "[O]", step);
}

/* A night that has not got to a job yet does not hide the night before. */
static json_t *latest_of(const json_t *jobs)
{
    json_t *latest = NULL;
    TT_FOR_EACH_JSON (job, jobs)
        if (!latest || tt_json_at(job, "runs") || strcmp(tt_json_text_at(job, "status"), "pending") != 0)
            latest = job;
    return latest;
}

/* `bench` times the upright case once, and lists it for each strategy. */
static bool is_twin(const json_t *entry, const json_t *others)
{
    if (!tt_json_at(entry, "repeats_upright") || tt_json_at(entry, "target"))
        return false;
    TT_FOR_EACH_JSON (other, others)
        if (tt_entry_is_upright(other) && tt_json_same_at(entry, other, "source") &&
            tt_json_same_at(entry, other, "frame_ms"))
            return true;
    return false;
}

static void follow_figures(tt_answer *self)
{
    json_t *by_figure = tt_json_groups(self->entries, "figure"), *steps = json_array(), *group;
    const char *name;
    bool repeats = false;
    json_object_foreach (by_figure, name, group) {
        if (tt_json_at(group, "0.target") && !tt_json_all_same_at(group, "source")) {
            repeats = true;
            json_array_append(self->latest, latest_of(group));
            tt_find_steps(group, &self->options, steps);
        } else if (!tt_is_shaders_entry(json_array_get(group, 0)) && !is_twin(json_array_get(group, 0), self->latest)) {
            json_array_extend(self->latest, group);
        }
    }
    json_t *by_source = tt_json_groups(repeats ? self->entries : NULL, "source");
    json_object_foreach (by_source, name, group) {
        if (!tt_json_at(group, "0.target"))
            continue;
        TT_FOR_EACH_JSON (job, group)
            tt_json_add(job, "{sI}", "night", (json_int_t)json_array_size(self->nights));
        json_array_append(self->nights, tt_json_at(group, "0.source"));
    }
    for (size_t night = json_array_size(self->nights); night-- > 0;)
        TT_FOR_EACH_JSON (step, steps)
            if (json_equal(tt_json_at(step, "to"), json_array_get(self->nights, night)))
                add_to_event(self->steps, step);
    json_decref(by_source);
    json_decref(by_figure);
    json_decref(steps);
}

/* A picture is compared with the first on its device. That one is compared with the first of all, unless the trace's
 * own reference pictures have judged it. Entries that failed come last, so that the right picture is the reference. */
static const json_t *reference_for(const json_t *entry, const json_t *picture, const json_t *of_trace)
{
    const json_t *on_device = NULL, *anywhere = NULL;
    for (int passed = 1; passed >= 0; passed--) {
        TT_FOR_EACH_JSON (other, of_trace) {
            if (tt_entry_has_wrong_picture(other) == passed || !tt_matching_picture(other, picture))
                continue;
            anywhere = anywhere ? anywhere : other;
            on_device = on_device || !tt_json_same_at(entry, other, "row") ? on_device : other;
        }
    }
    if (on_device != entry && !tt_entry_has_wrong_picture(on_device))
        return on_device;
    return anywhere != entry && (!tt_json_at(entry, "checks.0") || tt_entry_has_wrong_picture(entry)) ? anywhere : NULL;
}

static void judge_picture(json_t *entry, size_t index, const json_t *of_trace, tt_error *error)
{
    const json_t *picture = json_array_get(tt_json_at(entry, "pictures"), index);
    const json_t *reference = reference_for(entry, picture, of_trace), *other = tt_matching_picture(reference, picture);
    tt_judged_pair pair = {.verdict = {.matches = true, .finding = "no pixel differs"}};
    if (reference && (tt_json_same_at(picture, other, "png") ||
                      tt_judge_pair(&pair, picture, other, tt_tolerance_between(reference, entry), error))) {
        if (!tt_json_at(entry, "picture_findings"))
            json_object_set_new(entry, "picture_findings", json_array());
        tt_json_add(tt_json_at(entry, "picture_findings"), "{sI sO sb ss}", "picture", (json_int_t)index, "partner",
                    tt_json_at(reference, "number"), "matches", pair.verdict.matches, "finding", pair.verdict.finding);
    }
    tt_judged_pair_free(&pair);
}

static void judge_pictures(const json_t *latest, tt_error *error)
{
    json_t *by_trace = tt_json_groups(latest, "trace.hash"), *of_trace;
    const char *hash;
    json_object_foreach (by_trace, hash, of_trace) {
        TT_FOR_EACH_JSON (entry, of_trace) {

            for (size_t i = 0; i < json_array_size(tt_json_at(entry, "pictures")) && !error->status; i++)
                judge_picture(entry, i, of_trace, error);
        }
    }
    json_decref(by_trace);
}

/* NULL if nothing is wrong with it. */
static const char *failure_of(const json_t *entry)
{
    bool differs = tt_entry_has_wrong_picture(entry);
    TT_FOR_EACH_JSON (finding, tt_json_at(entry, "picture_findings"))
        differs |= json_is_false(tt_json_at(finding, "matches"));
    return differs                                                    ? "picture"
           : tt_has_verdict(tt_json_at(entry, "baseline"), TT_SLOWER) ? "slower"
           : tt_entry_passed(entry)                                   ? NULL
                                                                      : tt_json_text_at(entry, "status");
}

static void add_failures(tt_answer *self, const json_t *of_device)
{
    json_t *by_kind = json_object();
    TT_FOR_EACH_JSON (entry, of_device) {
        const char *kind = failure_of(entry);
        if (kind && !json_object_get(by_kind, kind)) {
            json_object_set_new(by_kind, kind, json_array());
            tt_json_add(self->failures, "{sO ss sO}", "device", tt_json_at(entry, "row"), "kind", kind, "entries",
                        json_object_get(by_kind, kind));
        }
        if (kind)
            insert_by_change(json_object_get(by_kind, kind), entry,
                             strcmp(kind, "slower") ? "none" : "baseline.change_percent");
    }
    json_decref(by_kind);
}

tt_answer tt_find_answer(const json_t *entries, tt_comparison_options options, bool judges_pictures, tt_error *error)
{
    tt_answer self = {options,     tt_label_entries(entries), json_array(), json_array(), json_array(), json_array(),
                      json_array()};
    follow_figures(&self);
    if (judges_pictures)
        judge_pictures(self.latest, error);
    json_t *by_row = tt_json_groups(self.latest, "row"), *of_device;
    const char *row;
    json_object_foreach (by_row, row, of_device) {
        tt_json_add(self.devices, "{ss so? so}", "device", row, "saving",
                    tt_saving_of_pre_rotation(of_device, &options, true), "costs",
                    tt_costs_against_upright(of_device, &options));
        add_failures(&self, of_device);
    }
    json_decref(by_row);
    return self;
}

void tt_answer_free(tt_answer *answer)
{
    json_t *const lists[] = {answer->entries, answer->latest,   answer->nights,
                             answer->devices, answer->failures, answer->steps};
    for (size_t i = 0; i < TT_COUNT(lists); i++)
        json_decref(lists[i]);
}

/* An index into the entries means nothing outside this process. */
static json_t *without_indices(json_t *json)
{
    const char *key;
    json_t *member;
    /* A trace may be called anything, but what is under its name is no number. */
    static const char *const indices[] = {"entry", "partner"};
    for (size_t i = 0; i < TT_COUNT(indices); i++)
        if (json_is_integer(json_object_get(json, indices[i])))
            json_object_del(json, indices[i]);

    json_object_foreach (json, key, member)
        without_indices(member);
    TT_FOR_EACH_JSON (element, json)
        without_indices(element);
    return json;
}

json_t *tt_answer_json(const tt_answer *answer)
{
    json_t *failures = json_array(), *steps = json_array();
    TT_FOR_EACH_JSON (failure, answer->failures)
        TT_FOR_EACH_JSON (entry, tt_json_at(failure, "entries"))
            tt_json_add(failures, "{sO sO sO sO* sO sO* sO*}", "device", tt_json_at(entry, "row"), "trace",
                        tt_json_at(entry, "trace_name"), "transform", tt_json_at(entry, "transform"), "asked_strategy",
                        tt_json_at(entry, "asked_strategy"), "kind", tt_json_at(failure, "kind"), "message",
                        tt_json_at(entry, "message"), "baseline", tt_json_at(entry, "baseline"));
    TT_FOR_EACH_JSON (event, answer->steps)
        json_array_extend(steps, event);
    json_t *result = tt_json_add(tt_json_result("report"), "{ss sf sO so sO so}", "metric", answer->options.metric,
                                 "threshold_percent", answer->options.threshold, "devices", answer->devices, "failures",
                                 failures, "nights", answer->nights, "steps", steps);
    json_t *copy = json_deep_copy(result);
    json_decref(result);
    return without_indices(copy);
}
