#include "tools/results/comparison.h"

#include <math.h>
#include <stdlib.h>

#include "tools/cli/options.h"
#include "tools/json/template.h"
#include "tools/os/output.h"
#include "tools/results/pictures.h"

#define MOST_MOVED 10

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
    tt_picture before, after = {0}, difference = {0};
    json_t *found = NULL;
    if (tt_picture_from_json(&before, old_json, error) && tt_picture_from_json(&after, new_json, error)) {
        double off = tt_percent_off(&before, &after, tolerance.levels), window = tt_json_number_at(new_json, "window");
        found = json_pack("{sO? sO? sb sf si sf}", "frame", tt_json_at(new_json, "frame"), "window",
                          tt_json_at(new_json, "window"), "matches", off <= tolerance.percent, "percent_off", off,
                          "levels", (int)tolerance.levels, "allowed_percent", tolerance.percent);
        tt_path path =
            tt_format_path("%sframe-%.0f%s-difference.png", prefix ? prefix : "", tt_json_number_at(new_json, "frame"),
                           window > 1 ? tt_format_path("-window-%.0f", window).text : "");
        if (off > tolerance.percent && prefix &&
            tt_difference_picture(&difference, &before, &after, tolerance.levels, error) &&
            tt_write_png(&difference, path.text, error))
            json_object_set_new(found, "difference", tt_json_text(path.text));
    }
    free(before.pixels);
    free(after.pixels);
    free(difference.pixels);
    return found;
}

static json_t *mean_json(const tt_samples *runs)
{
    return runs->count ? tt_json_ms(tt_mean(runs->items, runs->count)) : json_null();
}

json_t *tt_compare_entries(const json_t *before, const json_t *after, const tt_comparison_options *options,
                           tt_error *error)
{
    tt_samples olds = tt_samples_from_json(json_object_get(tt_json_at(before, options->metric), "runs"));
    tt_samples news = tt_samples_from_json(json_object_get(tt_json_at(after, options->metric), "runs"));
    tt_change time = tt_compare_samples(&olds, &news, options->threshold / 100, options->drift / 100);
    json_t *pictures = json_array();
    bool differ = false, moved = time.verdict == TT_SLOWER || time.verdict == TT_FASTER;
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
    json_t *result =
        json_pack("{ss ss so so so so so so so so sb}", "metric", options->metric, "verdict",
                  tt_time_verdict_names[time.verdict], "before_ms", mean_json(&olds), "after_ms", mean_json(&news),
                  "change_percent", tt_json_ms(olds.count && news.count ? 100 * time.change : NAN), "low_percent",
                  tt_json_ms(100 * time.low), "high_percent", tt_json_ms(100 * time.high), "frames",
                  moved ? moved_frames(before, after, options) : json_array(), "passes",
                  moved ? tt_moved_passes(before, after, options->threshold) : json_array(), "pictures", pictures,
                  "pictures_differ", differ);
    free(olds.items);
    free(news.items);
    return result;
}
