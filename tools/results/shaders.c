#include "tools/results/shaders.h"

#include <math.h>
#include <string.h>

#include "tools/cli/messages.h"
#include "tools/json/template.h"
#include "tools/os/text.h"
#include "tools/results/html.h"

#define MOST_PRINTED_CHANGES 10

json_t *tt_statistic_json(double value)
{
    if (!isfinite(value))
        return json_null();
    return value == floor(value) && fabs(value) < 0x1p53 ? json_integer((json_int_t)value) : json_real(value);
}

static double number_of(const json_t *value)
{
    return json_is_true(value) ? 1 : json_number_value(value);
}

static void add_statistics(json_t *sums, const json_t *executable)
{
    const char *name;
    json_t *statistics = tt_json_at(executable, "statistics"), *value;
    json_object_foreach (statistics, name, value)
        json_object_set_new(sums, name, tt_statistic_json(number_of(json_object_get(sums, name)) + number_of(value)));
}

static const json_t *executables_if_used(const json_t *pipeline)
{
    return json_is_true(tt_json_at(pipeline, "used")) ? tt_json_at(pipeline, "executables") : NULL;
}

json_t *tt_sum_statistics(const json_t *pipelines)
{
    json_t *sums = json_object();
    TT_FOR_EACH_JSON (pipeline, pipelines)
        TT_FOR_EACH_JSON (executable, executables_if_used(pipeline))
            add_statistics(sums, executable);
    return sums;
}

/* The same at every transform, for one of the program's pipelines. */
static tt_path title_of(const json_t *pipeline, const json_t *executable)
{
    const char *name = tt_json_text_at(pipeline, "name");
    double variant = tt_json_number_at(pipeline, "variant");
    return tt_format_path(
        "%s %.0f%s%s, %.256s", json_is_true(tt_json_at(pipeline, "added")) ? "Added pipeline" : "Pipeline",
        tt_json_number_at(pipeline, "pipeline"), *name ? tt_format_path(" \"%.256s\"", name).text : "",
        variant > 1 ? tt_format_path(", variant %.0f", variant).text : "", tt_json_text_at(executable, "name"));
}

/* Each member is an object of tables by title. A table is a list with an object of statistics for each case. */
typedef struct {
    json_t *by_executable, *sums;
} table_set;

static json_t *column_of(json_t *tables, const char *title, size_t index, size_t case_count)
{
    if (!json_object_get(tables, title))
        json_object_set_new_nocheck(tables, title, json_array());
    json_t *table = json_object_get(tables, title);
    for (size_t count = json_array_size(table); count < case_count; count++)
        json_array_append_new(table, json_object());
    return json_array_get(table, index);
}

static size_t index_of_longest(const json_t *cases)
{
    size_t longest = 0;
    for (size_t i = 1; i < json_array_size(cases); i++)
        if (json_array_size(tt_json_at(json_array_get(cases, i), "pipelines")) >
            json_array_size(tt_json_at(json_array_get(cases, longest), "pipelines")))
            longest = i;
    return longest;
}

/* The case with the most pipelines goes first and so sets the order, which keeps a pipeline's variants together. */
static table_set make_tables(const json_t *cases)
{
    table_set tables = {json_object(), json_object()};
    size_t count = json_array_size(cases), first = index_of_longest(cases);
    for (size_t turn = 0; turn < count; turn++) {
        size_t i = (first + turn) % count;
        TT_FOR_EACH_JSON (pipeline, tt_json_at(json_array_get(cases, i), "pipelines")) {
            TT_FOR_EACH_JSON (executable, executables_if_used(pipeline)) {
                tt_path stage = tt_format_path("Sum of all %.256s", tt_json_text_at(executable, "name"));
                add_statistics(column_of(tables.by_executable, title_of(pipeline, executable).text, i, count),
                               executable);
                add_statistics(column_of(tables.sums, stage.text, i, count), executable);
            }
        }
    }
    for (size_t i = 0; i < count; i++)
        json_object_update(column_of(tables.sums, "Total", i, count), tt_json_at(json_array_get(cases, i), "totals"));
    return tables;
}

static void free_tables(table_set *tables)
{
    json_decref(tables->by_executable);
    json_decref(tables->sums);
}

/* The statistics that are not zero in every column, as the keys of an object. */
static json_t *rows_of(const json_t *table)
{
    json_t *rows = json_object(), *value;
    const char *name;
    TT_FOR_EACH_JSON (column, table)
        json_object_foreach (column, name, value)
            if (number_of(value) != 0)
                json_object_set_new(rows, name, json_null());
    return rows;
}

/* The value, with its change from the first column. */
static tt_path cell_text(const json_t *table, const json_t *column, const char *name)
{
    const json_t *value = json_object_get(column, name), *first = json_object_get(json_array_get(table, 0), name);
    double change = number_of(value) - number_of(first);
    if (!value)
        return tt_format_path("-");
    return tt_format_path("%.10g%s", number_of(value),
                          first && change != 0 ? tt_format_path(" (%+.10g)", change).text : "");
}

static tt_path heading_of(const json_t *shader_case)
{
    bool is_turned = json_array_size(tt_json_at(shader_case, "plan")) > 0;
    return tt_format_path("%.20s%s%.20s", tt_json_text_at(shader_case, "transform"), is_turned ? " by " : "",
                          is_turned ? tt_json_text_at(shader_case, "strategy") : "");
}

static void print_tables(FILE *out, json_t *tables, const json_t *cases)
{
    const char *title, *name;
    json_t *table, *unused;
    json_object_foreach (tables, title, table) {
        fprintf(out, "\n%-42s", tt_printable(title).text);
        TT_FOR_EACH_JSON (each, cases)
            fprintf(out, " %16s", tt_printable(heading_of(each).text).text);
        json_t *rows = rows_of(table);
        json_object_foreach (rows, name, unused) {
            fprintf(out, "\n  %-40s", tt_printable(name).text);
            TT_FOR_EACH_JSON (column, table)
                fprintf(out, " %16s", cell_text(table, column, name).text);
        }
        json_decref(rows);
        fputc('\n', out);
    }
}

/* It explains a total that grows because there are more pipelines, rather than longer ones. */
static tt_path census_of(const json_t *shader_case)
{
    size_t made = 0, used = 0, variants = 0, added = 0;
    TT_FOR_EACH_JSON (pipeline, tt_json_at(shader_case, "pipelines")) {
        bool is_used = json_is_true(tt_json_at(pipeline, "used"));
        if (json_is_true(tt_json_at(pipeline, "added"))) {
            added += is_used;
        } else if (tt_json_number_at(pipeline, "variant") > 1) {
            variants += is_used;
        } else {
            made++;
            used += is_used;
        }
    }
    return tt_format_path("At %.50s: %zu of the program's %zu pipelines used, %zu more as variants, %zu added.",
                          heading_of(shader_case).text, used, made, variants, added);
}

void tt_print_shader_tables(FILE *out, const json_t *cases)
{
    table_set tables = make_tables(cases);
    print_tables(out, tables.by_executable, cases);
    print_tables(out, tables.sums, cases);
    fputc('\n', out);
    TT_FOR_EACH_JSON (each, cases)
        fprintf(out, "%s\n", tt_printable(census_of(each).text).text);
    free_tables(&tables);
}

static void put_tables(FILE *out, json_t *tables, const json_t *entries)
{
    const char *title, *name;
    json_t *table, *unused;
    fputs("<div class=row>", out);
    json_object_foreach (tables, title, table) {
        tt_markup(out, "<table><tr><th>%s", title);
        TT_FOR_EACH_JSON (entry, entries)
            tt_markup_json(out, entry, "<th>%s<br><small>{gpu.driver_info}</small>", heading_of(entry).text);
        json_t *rows = rows_of(table);
        json_object_foreach (rows, name, unused) {
            tt_markup(out, "\n<tr><td title='%s'>%s",
                      tt_json_text_at(json_object_get(tt_json_at(entries, "0.descriptions"), name), ""), name);
            TT_FOR_EACH_JSON (column, table)
                tt_markup(out, "<td>%s", cell_text(table, column, name).text);
        }
        json_decref(rows);
        fputs("</table>\n", out);
    }
    fputs("</div>\n", out);
}

void tt_put_shader_tables(FILE *out, const json_t *entries)
{
    table_set tables = make_tables(entries);
    TT_FOR_EACH_JSON (entry, entries)
        tt_markup(out, "<div>%s</div>\n", census_of(entry).text);
    put_tables(out, tables.sums, entries);
    fputs("<details><summary>Each pipeline</summary>", out);
    put_tables(out, tables.by_executable, entries);
    fputs("</details>\n", out);
    free_tables(&tables);
}

const char *tt_find_statistic(const json_t *shader_case, const char *name, tt_error *error)
{
    const char *each;
    json_t *totals = tt_json_at(shader_case, "totals"), *unused;
    json_object_foreach (totals, each, unused)
        if (name ? !strcmp(each, name) : strcasestr(each, "instruction") != NULL)
            return each;
    tt_buffer names = {0};
    json_object_foreach (totals, each, unused)
        tt_append_text(&names, "%s'%s'", names.size ? ", " : "", each);
    if (names.size)
        tt_fail(error, TT_BAD_USAGE, "the driver gives no statistic '%.100s'; --statistic takes one of %.800s",
                name ? name : "Instruction Count", tt_text_of(&names));
    else
        tt_fail(error, TT_NOT_ENOUGH_DATA, "there are no statistics to judge: no pipeline that is used has any");
    tt_buffer_free(&names);
    return NULL;
}

/* Keeps the list in order, with the largest change first. */
static void add_change(json_t *changes, const char *name, const json_t *old_statistics, const json_t *new_statistics,
                       const char *statistic, bool sorts)
{
    json_t *before = json_object_get(old_statistics, statistic), *after = json_object_get(new_statistics, statistic);
    double size = fabs(number_of(after) - number_of(before));
    size_t place = json_array_size(changes);
    for (; sorts && place; place--) {
        const json_t *other = json_array_get(changes, place - 1);
        if (fabs(tt_json_number_at(other, "after") - tt_json_number_at(other, "before")) >= size)
            break;
    }
    if (size != 0)
        json_array_insert_new(changes, place,
                              json_pack("{so sO? sO?}", "name", tt_json_text(name), "before", before, "after", after));
}

json_t *tt_compare_shaders(const json_t *before, const json_t *after, const tt_shader_metric *metric,
                           double threshold_percent, tt_error *error)
{
    const char *statistic = tt_find_statistic(before, metric->name, error), *name;
    if (!statistic || !tt_find_statistic(after, statistic, error))
        return NULL;
    json_t *olds = tt_json_at(before, "totals"), *news = tt_json_at(after, "totals"), *each;
    json_t *totals = json_array(), *executables = json_array(), *pair = json_pack("[OO]", before, after);
    json_object_foreach (news, name, each)
        add_change(totals, name, olds, news, name, false);
    table_set tables = make_tables(pair);
    json_object_foreach (tables.by_executable, name, each)
        add_change(executables, name, json_array_get(each, 0), json_array_get(each, 1), statistic, true);
    free_tables(&tables);
    json_decref(pair);

    double old_total = number_of(json_object_get(olds, statistic)),
           new_total = number_of(json_object_get(news, statistic));
    double change = new_total - old_total;
    const char *verdict = fabs(change) <= fabs(old_total) * threshold_percent / 100 ? "the same"
                          : (change > 0) == metric->higher_is_better                ? "better"
                                                                                    : "worse";
    return json_pack("{ss ss ss so so so so so}", "metric", "shaders", "statistic", statistic, "verdict", verdict,
                     "before", tt_statistic_json(old_total), "after", tt_statistic_json(new_total), "change_percent",
                     tt_json_ms(change != 0 ? 100 * change / old_total : 0), "totals", totals, "executables",
                     executables);
}

static void print_changes(FILE *out, const char *heading, const json_t *changes)
{
    size_t count = json_array_size(changes);
    if (count)
        fprintf(out, "  %s:\n", heading);
    for (size_t i = 0; i < TT_MIN(count, MOST_PRINTED_CHANGES); i++)
        tt_print_json(out, json_array_get(changes, i), "    {name}: from {before:.10g} to {after:.10g}\n");
    if (count > MOST_PRINTED_CHANGES)
        fprintf(out, "    and %zu more, which the JSON lists\n", count - MOST_PRINTED_CHANGES);
}

void tt_print_shader_comparison(FILE *out, const json_t *comparison)
{
    tt_print_json(out, comparison, "{statistic} goes from {before:.10g} to {after:.10g}");
    if (json_is_number(tt_json_at(comparison, "change_percent")))
        tt_print_json(out, comparison, " ({change_percent:+.2f}%%)");
    fputc('\n', out);
    print_changes(out, "Where it changed", tt_json_at(comparison, "executables"));
    print_changes(out, "The totals that changed", tt_json_at(comparison, "totals"));
}
