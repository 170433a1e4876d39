#include "tools/results/costs.h"

#include <math.h>

#include "tools/results/entries.h"
#include "tools/results/labels.h"

static bool is_composed(const json_t *entry)
{
    return tt_entry_was_turned_by(entry, "compose");
}

/* Whether `other` is what the entry is to be compared with. */
typedef bool partner_test(const json_t *entry, const json_t *other);

static bool is_upright_partner(const json_t *entry, const json_t *other)
{
    return !tt_entry_is_upright(entry) && tt_entry_is_upright(other) && !is_composed(other);
}

static bool is_composed_partner(const json_t *entry, const json_t *other)
{
    if (tt_json_at(entry, "present"))
        return !is_composed(entry) && json_is_false(tt_json_at(entry, "present.compositor_turns")) &&
               tt_entry_is_upright(other) && !is_composed(other) &&
               json_is_true(tt_json_at(other, "present.compositor_turns"));
    return !is_composed(entry) && is_composed(other) && tt_json_same_at(entry, other, "transform");
}

/* One from the same file is the best. */
static const json_t *partner_of(const json_t *entry, const json_t *entries, partner_test *fits)
{
    const json_t *found = NULL;
    TT_FOR_EACH_JSON (other, tt_entry_has_valid_times(entry) ? entries : NULL)
        if (fits(entry, other) && tt_json_same_at(entry, other, "trace.hash") &&
            tt_json_same_at(entry, other, "range") && tt_json_same_at(entry, other, "gpu") &&
            tt_entry_has_valid_times(other) &&
            (!found || (!tt_json_same_at(entry, found, "source") && tt_json_same_at(entry, other, "source"))))
            found = other;
    return found;
}

/* A farm's jobs have processes of their own, and so have the cases of `bench --builds`. But a farm may have timed them
 * by turns as well. */
static json_t *compare(const json_t *before, const json_t *after, const tt_comparison_options *options)
{
    const json_t *earlier = tt_json_at(before, "by_turns"), *later = tt_json_at(after, "by_turns");
    if (earlier && later && tt_json_same_at(before, after, "source"))
        return tt_compare_turns(earlier, later, options);
    bool took_turns = !strcmp(tt_json_text_at(after, "kind"), "bench") && tt_json_same_at(before, after, "source") &&
                      !tt_json_at(after, "baseline");
    return (took_turns ? tt_compare_turns : tt_compare_times)(before, after, options);
}

/* A change for each entry that has a partner. */
static json_t *compare_with_partners(const json_t *entries, partner_test *fits, const tt_comparison_options *options)
{
    json_t *parts = json_array();
    TT_FOR_EACH_JSON (entry, entries) {
        const json_t *partner = partner_of(entry, entries, fits);
        json_t *part = partner ? compare(partner, entry, options) : NULL;
        if (!json_is_number(tt_json_at(part, "change_percent"))) {
            json_decref(part);
            continue;
        }
        json_object_del(part, "frames");
        json_object_del(part, "passes");
        tt_json_add(part, "{sO sO sO sO* sO* so sO sO}", "trace", tt_json_at(entry, "trace_name"), "case",
                    tt_json_at(entry, "case"), "transform", tt_json_at(entry, "transform"), "strategy",
                    tt_json_at(entry, "strategy"), "asked_strategy", tt_json_at(entry, "asked_strategy"), "title",
                    tt_json_text(tt_case_title(entry).text), "entry", tt_json_at(entry, "number"), "partner",
                    tt_json_at(partner, "number"));
        json_array_append_new(parts, tt_json_add(part, "{sb}", "on_screen", tt_json_at(entry, "present") != NULL));
    }
    return parts;
}

/* The geometric mean of `offset` plus each value, less the offset. NaN if a part has none. */
static double mean_of_parts(const json_t *parts, const char *key, double offset)
{
    double sum = 0;
    TT_FOR_EACH_JSON (part, parts)
        sum += json_is_number(tt_json_at(part, key)) ? log(offset + tt_json_number_at(part, key)) : NAN;
    return exp(sum / (double)json_array_size(parts)) - offset;
}

/* The parts share a device and often a partner, so their errors need not cancel. The interval is therefore as wide as
 * theirs are on average. */
static json_t *sum_up(json_t *parts, const tt_comparison_options *options)
{
    tt_change mean = {mean_of_parts(parts, "change_percent", 100) / 100, mean_of_parts(parts, "low_percent", 100) / 100,
                      mean_of_parts(parts, "high_percent", 100) / 100, TT_UNCLEAR};
    json_t *sum = tt_change_json(NULL, NULL, options, tt_judge_change(mean, options->threshold / 100),
                                 mean_of_parts(parts, "before_ms", 0), mean_of_parts(parts, "after_ms", 0));
    json_object_del(sum, "frames");
    json_object_del(sum, "passes");
    /* `auto` may have chosen differently for two traces. */
    const json_t *first = json_array_get(parts, 0);
    json_t *named = json_pack(
        "{sO* sO*}", "transform", tt_json_all_same_at(parts, "transform") ? tt_json_at(first, "transform") : NULL,
        "strategy", tt_json_at(first, tt_json_all_same_at(parts, "strategy") ? "strategy" : "asked_strategy"));
    json_object_update_new(sum, named);
    return tt_json_add(sum, "{sO}", "parts", parts);
}

static bool is_asked_by_name(const json_t *parts, const json_t *cost)
{
    TT_FOR_EACH_JSON (part, parts)
        if (tt_json_same_at(part, cost, "transform") &&
            json_equal(tt_json_at(part, "asked_strategy"), tt_json_at(cost, "strategy")))
            return strcmp(tt_json_text_at(cost, "strategy"), "auto") != 0;
    return false;
}

json_t *tt_costs_against_upright(const json_t *entries, const tt_comparison_options *options)
{
    json_t *parts = compare_with_partners(entries, is_upright_partner, options), *costs = json_array();
    json_t *by_case = tt_json_groups(parts, "case"), *of_case;
    const char *name;
    json_object_foreach (by_case, name, of_case) {
        json_t *cost = sum_up(of_case, options);
        /* Beside named strategies, `auto` would look like one of them. */
        bool names_auto =
            !strcmp(tt_json_text_at(of_case, "0.asked_strategy"), "auto") && is_asked_by_name(parts, cost);
        tt_path title = tt_format_path("%s%s", tt_case_title(cost).text, names_auto ? " (auto)" : "");
        json_array_append_new(costs, tt_json_add(cost, "{so}", "title", tt_json_text(title.text)));
    }
    json_decref(by_case);
    json_decref(parts);
    return costs;
}

/* The mean of a figure over the entries or the partners of the parts. Null if one lacks it. */
static json_t *mean_of_entries(const json_t *entries, const json_t *parts, const char *side, const char *path)
{
    double sum = 0;
    TT_FOR_EACH_JSON (part, parts)
        TT_FOR_EACH_JSON (entry, entries)
            if (json_equal(tt_json_at(part, side), tt_json_at(entry, "number")))
                sum += json_is_number(tt_json_at(entry, path)) ? tt_json_number_at(entry, path) : NAN;
    return tt_json_ms(sum / (double)json_array_size(parts));
}

/* Under vsync both may have the same frame time, and then the other figures are the answer. */
static void add_other_figures(json_t *saving, const json_t *entries, const tt_comparison_options *options)
{
    static const char *const figures[][2] = {
        {"gpu", "gpu_ms"}, {"power", "present.power_w"}, {"compositor_cpu", "present.compositor_cpu_ms"}};
    const json_t *parts = tt_json_at(saving, "parts");
    for (size_t i = 0; i < TT_COUNT(figures); i++) {
        tt_comparison_options other = *options;
        other.metric = figures[i][1];
        json_t *all =
            strcmp(other.metric, options->metric) ? compare_with_partners(entries, is_composed_partner, &other) : NULL;
        json_t *by_strategy = tt_json_groups(all, "asked_strategy");
        json_t *own = json_object_get(by_strategy, tt_json_text_at(parts, "0.asked_strategy"));
        if (own)
            json_object_set_new(saving, figures[i][0], sum_up(own, &other));
        json_decref(by_strategy);
        json_decref(all);
    }
    json_t *traces = tt_json_groups(parts, "trace"), *of_trace;
    const char *trace;
    json_object_foreach (traces, trace, of_trace) {
        json_t *sum = sum_up(of_trace, options);
        json_object_del(sum, "parts");
        json_object_set_new(traces, trace, sum);
    }
    tt_json_add(saving, "{so ss so s{so so}}", "traces", traces, "against",
                json_is_true(tt_json_at(parts, "0.on_screen")) ? "compositor" : "compose", "compose_ms",
                mean_of_entries(entries, parts, "partner", "compose_ms.mean"), "missed_percent", "before",
                mean_of_entries(entries, parts, "partner", "present.missed_percent"), "after",
                mean_of_entries(entries, parts, "entry", "present.missed_percent"));
}

json_t *tt_saving_of_pre_rotation(const json_t *entries, const tt_comparison_options *options, bool in_full)
{
    json_t *parts = compare_with_partners(entries, is_composed_partner, options), *best = NULL;
    json_t *by_strategy = tt_json_groups(parts, "asked_strategy"), *of_strategy;
    const char *name;
    size_t most_parts = 0;
    /* A strategy that fails on a trace must not win because that trace is missing from its mean. */
    json_object_foreach (by_strategy, name, of_strategy) {
        json_t *saving = sum_up(of_strategy, options);
        size_t count = json_array_size(of_strategy);
        bool is_better = count > most_parts || (count == most_parts && tt_json_number_at(saving, "change_percent") <
                                                                           tt_json_number_at(best, "change_percent"));
        json_decref(is_better ? best : saving);
        best = is_better ? saving : best;
        most_parts = TT_MAX(most_parts, count);
    }

    if (best && in_full)
        add_other_figures(best, entries, options);
    json_decref(by_strategy);
    json_decref(parts);
    return best;
}
