#include <stdlib.h>

#include "tools/results/entries.h"
#include "tools/results/page.h"
#include "tools/results/pictures.h"

#define MOST_PASSES 3

static void put_moved_passes(FILE *out, const json_t *change)
{
    const json_t *passes = tt_json_at(change, "passes");
    for (size_t i = 0; i < TT_MIN(json_array_size(passes), MOST_PASSES); i++)
        tt_markup_json(out, json_array_get(passes, i), "%s<b>{name}</b>, from {before_ms:.3f} to {after_ms:.3f} ms",
                       i ? "; " : "The passes that moved: ");
    fputs(json_array_size(passes) ? ".\n" : "", out);
}

/* Returns false, having written nothing, if `other` has no such picture or one that matches. */
static bool put_difference(FILE *out, const json_t *entry, const json_t *picture, const json_t *other, tt_error *error)
{
    const json_t *expected = tt_matching_picture(other, picture);
    tt_judged_pair pair = {0};
    bool differs = expected && !error->status &&
                   tt_judge_pair(&pair, picture, expected, tt_tolerance_between(other, entry), error) &&
                   !pair.verdict.matches;
    if (differs) {
        bool is_earlier = tt_json_same_at(entry, other, "figure");
        tt_put_entry_picture(out, entry, picture, error);
        tt_put_entry_picture(out, other, expected, error);
        tt_put_figure(out, &pair.difference,
                      tt_format_path("Differs from %.900s%s%.900s: %s", is_earlier ? "" : tt_entry_phrase(other).text,
                                     is_earlier ? "" : " on ", tt_json_text_at(other, is_earlier ? "source" : "row"),
                                     pair.verdict.finding)
                          .text,
                      error);
    }
    tt_judged_pair_free(&pair);
    return differs;
}

/* The same job on the last night before on which it drew the right picture, or NULL. */
static const json_t *earlier_job(const tt_answer *answer, const json_t *entry)
{
    for (size_t i = (size_t)json_integer_value(tt_json_at(entry, "number")); i-- > 0;) {
        const json_t *other = json_array_get(answer->entries, i);
        if (tt_json_same_at(entry, other, "figure") && tt_json_same_at(entry, other, "trace.hash") &&
            tt_entry_has_valid_times(other))
            return other;
    }
    return NULL;
}

/* Each picture that differs from another, with the difference; or else the first picture alone. */
static void put_pictures(FILE *out, const tt_answer *answer, const json_t *entry, tt_error *error)
{
    bool shown = false;
    fputs("<div class=row>", out);
    TT_FOR_EACH_JSON (finding, tt_json_at(entry, "picture_findings"))
        if (json_is_false(tt_json_at(finding, "matches")))
            shown |= put_difference(
                out, entry,
                json_array_get(tt_json_at(entry, "pictures"), (size_t)tt_json_number_at(finding, "picture")),
                tt_entry_at(answer, finding, "partner"), error);
    TT_FOR_EACH_JSON (picture, tt_json_at(entry, "pictures"))
        shown = shown || put_difference(out, entry, picture, earlier_job(answer, entry), error);
    if (!shown && tt_json_at(entry, "pictures.0"))
        tt_put_entry_picture(out, entry, tt_json_at(entry, "pictures.0"), error);
    fputs("</div>\n", out);
}

static void put_failed_entry(FILE *out, const json_t *entry)
{
    if (*tt_json_text_at(entry, "message"))
        tt_markup_json(out, entry, "{status}: {message}. ");
    put_moved_passes(out, tt_json_at(entry, "baseline"));
    if (*tt_json_text_at(entry, "log") && !tt_entry_passed(entry))
        tt_markup_json(out, entry, "<details><summary>Log</summary><pre>{log}</pre></details>");
}

static void put_failure(FILE *out, const tt_answer *answer, const json_t *failure, tt_error *error)
{
    const json_t *entries = tt_json_at(failure, "entries");
    bool are_pictures = !strcmp(tt_json_text_at(failure, "kind"), "picture");
    tt_markup_json(out, failure, "<div class=trouble><h3>{device}</h3>\n<p>%s.<p>", tt_failure_phrase(failure).text);
    TT_FOR_EACH_JSON (entry, entries) {
        if (entry_index == 1)
            fputs("<details><summary>The other cases</summary>", out);
        if (entry_index)
            tt_markup(out, "<p><b>%s</b> ", tt_entry_phrase(entry).text);
        put_failed_entry(out, entry);
        /* A broken driver fails every case in the same way, and pictures are large. */
        if (!entry_index ||
            (are_pictures && !tt_json_same_at(entry, json_array_get(entries, entry_index - 1), "trace")))
            put_pictures(out, answer, entry, error);
    }
    fputs(tt_json_at(entries, "1") ? "</details></div>\n" : "</div>\n", out);
}

static void put_event(FILE *out, const tt_answer *answer, const json_t *steps)
{
    tt_markup_json(out, steps, "<div class='trouble {0.verdict}'><h3>{0.device}</h3>\n");
    TT_FOR_EACH_JSON (step, steps) {
        if (step_index == 1)
            fprintf(out, "<details><summary>%zu more of its figures moved on that night</summary>",
                    json_array_size(steps) - 1);
        tt_markup_json(out, step, "<p>%s.<p>{cause} ", tt_step_phrase(answer, step).text);
        put_moved_passes(out, step);
        if (!step_index)
            tt_put_history_of_step(out, answer, step);
        tt_markup_json(out, step, "<p>{bisect_needs}<pre>{bisect}</pre>\n");
    }
    fputs(tt_json_at(steps, "1") ? "</details></div>\n" : "</div>\n", out);
}

void tt_put_troubles(FILE *out, const tt_answer *answer, tt_error *error)
{
    if (json_array_size(answer->failures))
        fputs("<h2 id=troubles>What went wrong</h2>\n", out);
    TT_FOR_EACH_JSON (failure, answer->failures)
        put_failure(out, answer, failure, error);
    if (json_array_size(answer->steps))
        fputs("<h2 id=steps>Steps</h2>\n<p><small>Run each command in the folder in which the farm ran.</small>\n",
              out);
    TT_FOR_EACH_JSON (event, answer->steps)
        put_event(out, answer, event);
}
