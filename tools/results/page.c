#include "tools/results/page.h"

#include "tools/results/entries.h"
#include "tools/results/shaders.h"

static const char style[] =
    "<style>.chart{display:grid;grid-template-columns:fit-content(22rem) minmax(11rem,1fr) max-content max-content;"
    "gap:0 1rem;font-size:14px;margin:.3rem 0}h2:first-of-type{margin-top:1rem}.chart+p{margin-bottom:1rem}"
    ".chart>*{display:flex;align-items:center}.chart>svg{width:100%;height:100%;min-height:1.5rem;contain:size}"
    ".chart>.name{grid-column:1}.chart>.case{padding-left:1rem}"
    ".chart>.device{grid-column:1/-1;font-weight:600;border-top:1px solid var(--line);padding-top:.2rem}"
    ".chart small{font-size:13px}.zero{stroke:var(--soft)}.band{fill:#8882}"
    ".change{stroke:var(--soft);fill:var(--soft);stroke-width:3}.change .part,.change "
    "path{stroke-width:1}.part{opacity:.5}"
    ".change.good{stroke:var(--good);fill:var(--good)}.change.bad{stroke:var(--bad);fill:var(--bad)}"
    ".change.unclear circle{fill:var(--paper)}.change.unclear{stroke-width:1.5}"
    ".trouble{border-left:3px solid var(--bad);padding-left:.7rem;margin:1rem 0}"
    ".trouble.faster{border-color:var(--good)}.trouble h3{margin:0}details{margin:.25rem 0}"
    "table{font-size:14px;margin:.4rem 0}td{white-space:nowrap}td:first-child,.figures "
    "td+td+td{white-space:normal;min-width:7rem}"
    "@media(max-width:45rem){.chart{grid-template-columns:fit-content(38%) minmax(6.5rem,1fr) fit-content(30%);"
    "gap:0 .6rem;font-size:13px;line-height:1.12}.chart>.interval,.chart .minor{display:none}"
    ".chart>.case{padding-left:0}.chart>.name:not(.case){border-bottom:1px solid var(--line)}}</style>\n";

static size_t count_different(const json_t *entries, const char *path)
{
    json_t *groups = tt_json_groups(entries, path);
    size_t count = json_object_size(groups);
    json_decref(groups);
    return count;
}

static void put_count(FILE *out, size_t count, const char *what)
{
    fprintf(out, "%zu %s%s", count, what, count == 1 ? "" : "s");
}

static void put_overview(FILE *out, const tt_answer *answer)
{
    size_t traces = count_different(answer->latest, "trace_name"), failed = 0, nights = json_array_size(answer->nights);
    TT_FOR_EACH_JSON (failure, answer->failures)
        failed += json_array_size(tt_json_at(failure, "entries"));
    fputs("<p>", out);
    if (traces == 1)
        tt_markup_json(out, answer->latest, "{0.trace_name}");
    else
        put_count(out, traces, "trace");
    fputs(" on ", out);
    put_count(out, json_array_size(answer->devices), "device");
    if (nights)
        fprintf(out, ", as of the last of <a href=#nights>%zu nights</a>", nights);
    fputs(failed ? ". <a href=#troubles class=bad>" : ". Nothing failed", out);
    if (failed) {
        put_count(out, failed, "case");
        fputs(" went wrong</a>", out);
    }
    if (json_array_size(answer->steps)) {
        fputs(". The nights show <a href=#steps><b>", out);
        put_count(out, json_array_size(answer->steps), "step");
        fputs("</b></a>", out);
    } else if (nights) {
        fputs(". The nights show no step that can be told from noise", out);
    }
    fputs(".\n", out);
}

static void put_shaders(FILE *out, const json_t *entries)
{
    json_t *shaders = json_array(), *of_trace, *of_device;
    const char *hash, *row;
    TT_FOR_EACH_JSON (entry, entries)
        if (tt_is_shaders_entry(entry))
            json_array_append(shaders, entry);
    json_t *by_trace = tt_json_groups(shaders, "trace.hash");
    json_object_foreach (by_trace, hash, of_trace) {
        json_t *by_row = tt_json_groups(of_trace, "row");
        json_object_foreach (by_row, row, of_device) {
            tt_markup_json(out, of_device, "<h2>The shaders of {0.trace_name} on {0.row} <small>%s</small></h2>\n",
                           hash);
            tt_put_notes(out, of_device);
            tt_put_shader_tables(out, of_device);
        }
        json_decref(by_row);
    }
    json_decref(by_trace);
    json_decref(shaders);
}

void tt_put_answer(FILE *out, const tt_answer *answer, tt_error *error)
{
    tt_begin_page(out, "Turntable report");
    fputs(style, out);
    if (json_array_size(answer->latest)) {
        put_overview(out, answer);
        tt_put_charts(out, answer);
        tt_put_troubles(out, answer, error);
        tt_put_history(out, answer);
        tt_put_details(out, answer, error);
    }
    put_shaders(out, answer->entries);
}

void tt_write_page(FILE *out, const json_t *entries, tt_error *error)
{
    tt_answer answer = tt_find_answer(entries, TT_USUAL_COMPARISON, true, error);
    tt_put_answer(out, &answer, error);
    tt_answer_free(&answer);
}
