#include "tools/results/comparison.h"

#include <math.h>
#include <stdlib.h>

#include "tools/cli/options.h"
#include "tools/json/template.h"
#include "tools/os/memory.h"
#include "tools/os/output.h"
#include "tools/results/drift.h"
#include "tools/results/pictures.h"

#define MOST_MOVED 10
#define FEWEST_PAIRS 3
/* One of the two cases stays loaded from each stretch of runs into the next. If all noise came from loading,
 * neighbouring stretches would correlate by a quarter, which adds half to the variance of their mean. */
#define SHARED_LOAD_VARIANCE 1.5

bool tt_parse_time_key(const char *option, const char *text, const char **key, tt_error *error)
{
    static const char *const names[] = {"frame", "gpu", "cpu"}, *const keys[] = {"frame_ms", "gpu_ms", "cpu_ms"};
    unsigned choice = 0;
    bool known = tt_parse_choice(option, text, names, TT_COUNT(names), &choice, error);
    *key = keys[choice];
    return known;
}

static double size_of_move(const json_t *move)
{
    return fabs(tt_json_number_at(move, "after_ms") - tt_json_number_at(move, "before_ms"));
}

/* Keeps the largest moves, in order. */
static void add_move(json_t *moved, const char *key, json_t *which, double before, double after)
{
    json_t *move = json_pack("{sO so so}", key, which ? which : json_null(), "before_ms", tt_json_ms(before),
                             "after_ms", tt_json_ms(after));
    size_t place = 0;
    while (place < json_array_size(moved) && size_of_move(json_array_get(moved, place)) >= size_of_move(move))
        place++;
    json_array_insert_new(moved, place, move);
    json_array_remove(moved, MOST_MOVED);
}

static json_t *moved_frames(const json_t *before, const json_t *after, const tt_comparison_options *options)
{
    json_t *moved = json_array(), *olds = tt_json_at(before, "frames"), *news = tt_json_at(after, "frames");
    for (size_t i = 0; i < TT_MIN(json_array_size(olds), json_array_size(news)); i++) {
        double old_ms = tt_json_number_at(json_array_get(olds, i), options->metric),
               new_ms = tt_json_number_at(json_array_get(news, i), options->metric);
        if (fabs(new_ms - old_ms) > old_ms * options->threshold / 100)
            add_move(moved, "frame", tt_json_at(json_array_get(news, i), "frame"), old_ms, new_ms);
    }
    return moved;
}

json_t *tt_moved_passes(const json_t *before, const json_t *after, double threshold_percent)
{
    json_t *moved = json_array();
    TT_FOR_EACH_JSON (pass, tt_json_at(after, "passes")) {
        TT_FOR_EACH_JSON (old, tt_json_at(before, "passes")) {
            if (!tt_json_same_at(pass, old, "name"))
                continue;
            tt_samples olds = tt_samples_from_json(tt_json_at(old, "runs")),
                       news = tt_samples_from_json(tt_json_at(pass, "runs"));
            double old_ms = tt_json_number_at(old, "gpu_ms"), new_ms = tt_json_number_at(pass, "gpu_ms");
            double scatter = tt_deviation(olds.items, olds.count) + tt_deviation(news.items, news.count);
            if (fabs(new_ms - old_ms) > TT_MAX(old_ms * threshold_percent / 100, scatter))
                add_move(moved, "name", tt_json_at(pass, "name"), old_ms, new_ms);
            free(olds.items);
            free(news.items);
        }
    }
    return moved;
}

void tt_print_moved(FILE *out, const json_t *moved)
{
    TT_FOR_EACH_JSON (move, moved) {
        if (tt_json_at(move, "frame"))
            tt_print_json(out, move, "  frame {frame:.0f}");
        else
            tt_print_json(out, move, "  {name}");
        tt_print_json(out, move, ": from {before_ms:.3f} to {after_ms:.3f} ms\n");
    }
}

static json_t *compare_pictures(const json_t *old_json, const json_t *new_json, tt_tolerance tolerance,
                                const char *prefix, tt_error *error)
{
    tt_judged_pair pair;
    json_t *found = NULL;
    if (tt_judge_pair(&pair, old_json, new_json, tolerance, error)) {
        uint32_t frame = (uint32_t)json_integer_value(tt_json_at(new_json, "frame")),
                 window = (uint32_t)json_integer_value(tt_json_at(new_json, "window"));
        found = tt_verdict_json(&pair.verdict, frame, window);
        tt_path path = tt_format_path("%sframe-%u%s-difference.png", prefix ? prefix : "", frame,
                                      window > 1 ? tt_format_path("-window-%u", window).text : "");
        if (!pair.verdict.matches && prefix && tt_write_png(&pair.difference, path.text, error))
            json_object_set_new(found, "difference", tt_json_text(path.text));
    }
    tt_judged_pair_free(&pair);
    return found;
}

json_t *tt_change_json(const json_t *before, const json_t *after, const tt_comparison_options *options, tt_change time,
                       double before_ms, double after_ms)
{
    bool moved = time.verdict == TT_SLOWER || time.verdict == TT_FASTER;
    return json_pack("{ss ss so so so so so so so}", "metric", options->metric, "verdict",
                     tt_time_verdict_names[time.verdict], "before_ms", tt_json_ms(before_ms), "after_ms",
                     tt_json_ms(after_ms), "change_percent",
                     tt_json_ms(isnan(before_ms + after_ms) ? NAN : 100 * time.change), "low_percent",
                     tt_json_ms(100 * time.low), "high_percent", tt_json_ms(100 * time.high), "frames",
                     moved ? moved_frames(before, after, options) : json_array(), "passes",
                     moved ? tt_moved_passes(before, after, options->threshold) : json_array());
}

static double mean_of(const tt_samples *runs)
{
    return runs->count ? tt_mean(runs->items, runs->count) : NAN;
}

static tt_samples runs_of(const json_t *entry, const tt_comparison_options *options)
{
    return tt_samples_from_json(json_object_get(tt_json_at(entry, options->metric), "runs"));
}

json_t *tt_compare_times(const json_t *before, const json_t *after, const tt_comparison_options *options)
{
    tt_samples olds = runs_of(before, options), news = runs_of(after, options);
    double change = mean_of(&news) / mean_of(&olds) - 1,
           direction = fabs(change) > options->threshold / 100 ? change : 0;
    tt_drift drift = options->measures_drift
                         ? tt_drift_between(before, after, options->metric, options->drift / 100, direction)
                         : (tt_drift){options->drift / 100, "assumed"};
    bool is_unlike = json_is_true(tt_json_at(before, "translates_addresses")) !=
                     json_is_true(tt_json_at(after, "translates_addresses"));
    olds.count = is_unlike ? 0 : olds.count;
    tt_change time = tt_compare_samples(&olds, &news, options->threshold / 100, drift.share);
    json_t *result = tt_change_json(before, after, options, time, mean_of(&olds), mean_of(&news));
    free(olds.items);
    free(news.items);
    return tt_json_add(result, "{so ss sb}", "drift_percent", tt_json_ms(100 * drift.share), "drift_source",
                       drift.source, "translation_differs", is_unlike);
}

/* Runs in a row are not independent: a case stays loaded for the end of one round and the start of the next, and a turn
 * may have several runs. So the samples are the means of as many stretches of runs as there were pairs of rounds. */
static tt_change paired_change(const tt_samples *olds, const tt_samples *news, size_t rounds)
{
    size_t runs = olds->count, count = TT_MIN(runs, TT_MAX(rounds / 2, (size_t)FEWEST_PAIRS));
    tt_samples ratios = {0};
    for (size_t i = 0; i < count; i++) {
        size_t first = i * runs / count, length = (i + 1) * runs / count - first;
        if (!TT_APPEND(&ratios, log(tt_mean(news->items + first, length) / tt_mean(olds->items + first, length))))
            tt_mark_allocation_failed();
    }
    double ratio = mean_of(news) / mean_of(olds),
           margin = count < FEWEST_PAIRS ? INFINITY : sqrt(SHARED_LOAD_VARIANCE) * tt_margin(&ratios, TT_TAIL_OF_95);
    free(ratios.items);
    return (tt_change){ratio - 1, ratio * exp(-margin) - 1, ratio * exp(margin) - 1, TT_UNCLEAR};
}

json_t *tt_compare_turns(const json_t *before, const json_t *after, const tt_comparison_options *options)
{
    tt_samples olds = runs_of(before, options), news = runs_of(after, options);
    json_t *result = NULL;
    if (olds.count == news.count) {
        tt_change time = paired_change(&olds, &news, json_array_size(tt_json_at(after, "sensors")));
        result = tt_change_json(before, after, options, tt_judge_change(time, options->threshold / 100), mean_of(&olds),
                                mean_of(&news));
    }
    free(olds.items);
    free(news.items);
    return result ? result : tt_compare_times(before, after, options);
}

void tt_add_picture_comparisons(json_t *comparison, const json_t *before, const json_t *after,
                                const tt_comparison_options *options, tt_error *error)
{
    json_t *pictures = json_array();
    bool differ = false;
    TT_FOR_EACH_JSON (picture, tt_json_at(after, "pictures")) {
        const json_t *old = error->status ? NULL : tt_matching_picture(before, picture);
        json_t *found =
            old ? compare_pictures(old, picture,
                                   options->tolerance ? *options->tolerance : tt_tolerance_between(before, after),
                                   options->difference_prefix, error)
                : NULL;
        differ |= json_is_false(json_object_get(found, "matches"));
        json_array_append_new(pictures, found);
    }
    tt_json_add(comparison, "{so sb}", "pictures", pictures, "pictures_differ", differ);
}

json_t *tt_compare_entries(const json_t *before, const json_t *after, const tt_comparison_options *options,
                           tt_error *error)
{
    json_t *comparison = tt_compare_times(before, after, options);
    tt_add_picture_comparisons(comparison, before, after, options, error);
    return comparison;
}

static void print_times(FILE *out, const json_t *found)
{
    if (json_is_true(tt_json_at(found, "translation_differs"))) {
        fputs("Only one side translated device addresses, which takes time. Measure both with --translate-addresses.\n",
              out);
        return;
    }
    if (!json_is_number(tt_json_at(found, "change_percent"))) {
        fputs("This time is not known on both sides.\n", out);
        return;
    }
    tt_print_json(out, found, "From {before_ms:.3f} to {after_ms:.3f} ms, {change_percent:+.1f}%%");
    if (!json_is_number(tt_json_at(found, "high_percent")))
        fputs(" (a verdict takes three runs of `bench` on each side)\n", out);
    else if (tt_json_at(found, "rounds"))
        tt_print_json(out, found, " ({low_percent:+.1f}%% to {high_percent:+.1f}%%) in {rounds:.0f} rounds\n");
    else
        tt_print_json(out, found,
                      " ({low_percent:+.1f}%% to {high_percent:+.1f}%%), allowing for {drift_percent:.1f}%% of drift "
                      "({drift_source})\n");
    if (tt_status_of_comparison(found) == TT_NOT_ENOUGH_DATA &&
        tt_json_number_at(found, "drift_percent") > 2 * TT_DEFAULT_THRESHOLD)
        fputs("  The device's own speed moved. `bench --builds` runs two builds by turns, which cancels that.\n", out);
}

void tt_print_comparison(FILE *out, const json_t *comparison)
{
    print_times(out, comparison);
    tt_print_moved(out, tt_json_at(comparison, "passes"));
    tt_print_moved(out, tt_json_at(comparison, "frames"));
    TT_FOR_EACH_JSON (picture, tt_json_at(comparison, "pictures"))
        tt_print_json(out, picture, "  the picture of frame {frame:.0f} %s: {finding}%s{difference}\n",
                      json_is_true(tt_json_at(picture, "matches")) ? "matches" : "DIFFERS",
                      tt_json_at(picture, "difference") ? "; see " : "");
}

tt_status tt_status_of_comparison(const json_t *comparison)
{
    if (json_is_true(tt_json_at(comparison, "pictures_differ")) || tt_has_verdict(comparison, TT_SLOWER))
        return TT_CHECK_FAILED;
    return tt_has_verdict(comparison, TT_UNCLEAR) ? TT_NOT_ENOUGH_DATA : TT_OK;
}
