/* Times two builds alternately, for `bench` and `farm`, so that the machine's drift falls on both alike. */
#include "tools/bisect/search.h"
#include "tools/json/template.h"
#include "tools/results/comparison.h"
#include "tools/results/entries.h"

bool tt_read_pair(tt_search *search, const char *path, tt_error *error)
{
    if (tt_read_builds(search, path, error) && search->builds.count != 2)
        tt_fail(error, TT_BAD_FILE, "%s has %zu builds, and two take turns; `bisect` searches more", path,
                search->builds.count);
    return !error->status;
}

static bool fail_if_broken(const tt_search *search, tt_error *error)
{
    TT_FOR_EACH (build, &search->builds)
        if ((*build)->is_broken)
            tt_fail(error, TT_NOT_ENOUGH_DATA, "the build %s does not install or run", (*build)->label);
    return !error->status;
}

/* A short run, which gives the times of the passes and the pictures. */
static json_t *bench_briefly(tt_search *search, tt_build *build, tt_error *error)
{
    json_t *result = tt_bench_build(search, build, "--runs 3", error);
    build->is_broken |= !result;
    fail_if_broken(search, error);
    return result;
}

json_t *tt_compare_by_turns(tt_search *search, const json_t *entry, tt_error *error)
{
    tt_build *before = search->builds.items[0], *after = search->builds.items[1];
    json_t *result = bench_briefly(search, before, error), *olds = json_array(), *found = NULL;
    tt_add_entries(result, olds);
    tt_paired_times times = {0};
    if (!error->status)
        times = tt_time_by_turns(search, before, after, error);
    if (fail_if_broken(search, error)) {
        const json_t *old = json_array_get(olds, 0);
        tt_comparison_options options = {.metric = search->clock, .threshold = 100 * search->threshold};
        found = tt_change_json(old, entry, &options, times.change, times.before_ms, times.after_ms);
        tt_add_picture_comparisons(found, old, entry, &options, error);
        tt_json_add(found, "{so so si}", "before", tt_json_text(before->label), "after", tt_json_text(after->label),
                    "rounds", (int)times.rounds);
        tt_json_add(found, "{sO* so}", "settings", after->variables, "install", tt_json_text(search->install_command));
    }
    json_decref(result);
    json_decref(olds);
    return found;
}

/* Reading the traces here gives a missing or damaged one its usual message and status. */
static bool add_pair(tt_search *search, const char *builds_file, char **traces, tt_error *error)
{
    if (builds_file && traces[1])
        return tt_fail(error, TT_BAD_USAGE, "give either two traces or --builds, and not both");
    for (char **path = traces; *path && !error->status; path++) {
        tt_summary summary;
        tt_build *build =
            tt_open_for_reading(&summary, *path, error) && !builds_file ? tt_add_build(search, *path, error) : NULL;
        if (build)
            build->trace = *path;
        tt_summary_close(&summary);
    }
    search->trace = traces[0];
    return !error->status && (!builds_file || tt_read_pair(search, builds_file, error));
}

/* Returns the second build's result, in whose one case `baseline` is the comparison. */
static json_t *bench_case(tt_search *search, const tt_rotate_options *turning, FILE *out, tt_error *error)
{
    search->transform = turning->has_transform ? tt_transform_name(turning->transform) : NULL;
    search->strategy = tt_strategy_names[turning->strategy];
    json_t *result = bench_briefly(search, search->builds.items[1], error), *entries = json_array();
    tt_add_entries(result, entries);
    json_t *found = error->status ? NULL : tt_compare_by_turns(search, json_array_get(entries, 0), error);
    if (found) {
        tt_print_json(out, json_array_get(entries, 0), "On {device} at {transform} by {asked_strategy}, ");
        tt_print_json(out, found, "{after} against {before}: {verdict}. ");
        tt_print_comparison(out, found);
        json_object_set_new(tt_json_at(result, "cases.0"), "baseline", found);
    }
    json_decref(entries);
    return result;
}

int tt_bench_pair(tt_search *search, const char *builds_file, char **traces, const tt_turning_list *turnings,
                  const char *json, tt_error *error)
{
    tt_lab_device here;
    if (!add_pair(search, builds_file, traces, error) ||
        !tt_choose_lab_device(&search->lab, "local:auto", &here, error))
        return TT_OK;
    search->lab_device = &here;
    search->result = json_object();
    tt_catch_interruptions();
    json_t *result = NULL, *cases = json_array();
    tt_notes notes = {0};
    tt_status status = TT_OK;
    TT_FOR_EACH (turning, turnings) {
        json_decref(result);
        result = bench_case(search, turning, tt_text_stream(json), error);
        if (error->status)
            break;
        json_array_extend(cases, tt_json_at(result, "cases"));
        TT_FOR_EACH_JSON (note, tt_json_at(result, "notes"))
            tt_add_note(&notes, "%s", tt_json_text_at(note, ""));
        tt_status own = tt_status_of_comparison(tt_json_at(result, "cases.0.baseline"));
        status = own && status != TT_CHECK_FAILED ? own : status;
    }
    tt_tell_notes(&notes);
    if (!error->status)
        tt_write_json(tt_json_add(result, "{sO so}", "cases", cases, "notes", tt_json_notes(&notes)), json, error);
    tt_notes_free(&notes);
    json_decref(cases);
    json_decref(result);
    json_decref(search->result);
    search->lab_device = NULL;
    if (!tt_interruption)
        return (int)status;
    *error = (tt_error){0};
    return 128 + tt_interruption;
}
