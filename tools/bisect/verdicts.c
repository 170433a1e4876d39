/* What makes a build good or bad, by each metric. */
#include <math.h>

#include "tools/bisect/search.h"
#include "tools/results/comparison.h"

const char *const tt_metric_names[4] = {"time", "picture", "crash", "shaders"};

static json_t *slowdown_json(tt_slowdown found)
{
    return json_pack("{so so so si si}", "change_percent", tt_json_ms(100 * found.change), "low_percent",
                     tt_json_ms(100 * found.low), "high_percent", tt_json_ms(100 * found.high), "confidence_percent",
                     99, "rounds", (int)found.rounds);
}

static tt_build_verdict judge_crash(tt_search *search, tt_build *build, tt_error *error)
{
    int status;
    json_decref(tt_run_build(search, build, NULL, "replay", "", &status, error));
    return !status ? TT_GOOD : status == TT_DRIVER_FAULT ? TT_BAD : TT_SKIP;
}

static bool confirm_time(tt_search *search, tt_error *error)
{
    tt_slowdown found = tt_measure_slowdown(search, search->good, search->bad, error);
    if (found.finding != TT_STEP_BROKEN) {
        json_object_set_new(search->result, "ends", slowdown_json(found));
        tt_tell("from %s to %s the time changes by %+.1f%% (%+.1f%% to %+.1f%%)", search->good->label,
                search->bad->label, 100 * found.change, 100 * found.low, 100 * found.high);
    }
    search->has_no_answer = found.finding == TT_STEP_UNCLEAR;
    return found.finding == TT_STEP_FOUND;
}

bool tt_confirm_ends(tt_search *search, bool *regressed, tt_error *error)
{
    tt_build *good = search->good, *bad = search->bad;
    search->has_no_answer = false;
    if (search->metric == TT_BY_TIME) {
        *regressed = confirm_time(search, error);
    } else if (search->metric == TT_BY_SHADERS) {
        *regressed = tt_confirm_shaders(search, error);
    } else if (search->metric == TT_BY_CRASH) {
        tt_build_verdict first = judge_crash(search, good, error),
                         last = error->status ? TT_SKIP : judge_crash(search, bad, error);
        if (first == TT_BAD)
            tt_fail(error, TT_NOT_ENOUGH_DATA, "the oldest build, %s, crashes too", good->label);
        good->is_broken |= first == TT_SKIP;
        bad->is_broken |= last == TT_SKIP;
        *regressed = last == TT_BAD;
    } else {
        uint32_t frame = search->wrong_frame = tt_first_wrong_frame(search, good, bad, UINT32_MAX, error);
        *regressed = frame && (search->right_frame =
                                   tt_take_pictures(search, good, NULL, (tt_frame_range){frame, frame}, error));
        if (*regressed)
            tt_tell("%s and %s differ from frame %u on", good->label, bad->label, frame);
    }
    return !error->status && !good->is_broken && !bad->is_broken;
}

tt_build_verdict tt_judge_build(tt_search *search, tt_build *build, tt_error *error)
{
    const json_t *logged = tt_logged_step(search, build->label);
    for (tt_build_verdict each = TT_GOOD; logged && each <= TT_SKIP; each++)
        if (!strcmp(tt_json_text_at(logged, "verdict"), tt_build_verdict_names[each]))
            return each;
    tt_build_verdict verdict;
    tt_path detail;
    double number = 0;
    if (search->metric == TT_BY_TIME) {
        unsigned rounds;
        verdict = tt_place_between_ends(search, build, &number, &rounds, error);
        detail =
            tt_format_path("%ld%% of the way from the good end to the bad, in %u rounds", lround(100 * number), rounds);
    } else if (search->metric == TT_BY_SHADERS) {
        verdict = tt_judge_shaders(search, build, &number, error);
        detail = tt_format_path("%s is %.10g", search->shader_metric.name, number);
    } else if (search->metric == TT_BY_CRASH) {
        verdict = judge_crash(search, build, error);
        detail = tt_format_path("%s", verdict == TT_BAD ? "the driver crashes or hangs" : "it replays to the end");
    } else {
        json_t *taken =
            tt_take_pictures(search, build, NULL, (tt_frame_range){search->wrong_frame, search->wrong_frame}, error);
        verdict = !taken ? TT_SKIP : tt_first_difference(search->right_frame, taken, &number, error) ? TT_BAD : TT_GOOD;
        detail = tt_format_path("%.3f%% of frame %u is off", number, search->wrong_frame);
        json_decref(taken);
    }
    if (!error->status)
        tt_log_step(search, build->label, tt_build_verdict_names[verdict],
                    verdict == TT_SKIP ? "it does not build or run" : detail.text);
    return verdict;
}

static void name_passes(tt_search *search, tt_build *good, tt_build *bad, tt_error *error)
{
    json_t *before = tt_bench_build(search, good, "--runs 1", error);
    json_t *after = before ? tt_bench_build(search, bad, "--runs 1", error) : NULL;
    json_t *moved =
               tt_moved_passes(tt_json_at(before, "cases.0"), tt_json_at(after, "cases.0"), 100 * search->threshold),
           *slower = json_array();
    TT_FOR_EACH_JSON (pass, moved)
        if (tt_json_number_at(pass, "after_ms") > tt_json_number_at(pass, "before_ms"))
            json_array_append(slower, pass);
    json_object_set_new(search->result, "passes", slower);
    json_decref(moved);
    json_decref(before);
    json_decref(after);
}

static bool explain_time(tt_search *search, tt_build *good, tt_build *bad, tt_error *error)
{
    /* One step of several may be smaller than the threshold. */
    search->threshold /= 2;
    tt_slowdown step = tt_measure_slowdown(search, good, bad, error);
    search->threshold *= 2;
    if (step.finding != TT_STEP_FOUND)
        return false;
    json_object_set_new(search->result, "step", slowdown_json(step));
    tt_build *const around[][2] = {{search->good, good}, {bad, search->bad}};
    json_t *others = json_array();
    for (size_t i = 0; i < TT_COUNT(around) && !error->status; i++) {
        tt_slowdown other = around[i][0] == around[i][1]
                                ? (tt_slowdown){0}
                                : tt_measure_slowdown(search, around[i][0], around[i][1], error);
        if (other.finding == TT_STEP_FOUND)
            tt_add_other_step(others, slowdown_json(other), around[i][0], around[i][1]);
    }
    tt_json_add(search->result, "{sb so}", "several_steps", json_array_size(others) > 0, "other_steps", others);
    if (!error->status)
        name_passes(search, good, bad, error);
    return !error->status;
}

bool tt_explain_pair(tt_search *search, tt_build *good, tt_build *bad, tt_error *error)
{
    if (search->metric == TT_BY_TIME)
        return explain_time(search, good, bad, error);
    if (search->metric == TT_BY_SHADERS)
        return tt_explain_shaders(search, good, bad, error);
    if (search->metric == TT_BY_PICTURE)
        return tt_narrow_picture(search, good, bad, error);
    return judge_crash(search, good, error) == TT_GOOD && judge_crash(search, bad, error) == TT_BAD;
}
