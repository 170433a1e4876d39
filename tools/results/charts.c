/* A chart is a grid with a row for each change: a name, a dot with its interval, and the verdict. */
#include <math.h>

#include "tools/results/page.h"

#define MOST_OPEN_DEVICES 6
#define ROWS_PER_AXIS 20

typedef struct {
    FILE *out;
    double sign; /* -1 where the axis is of savings */
    double threshold;
    tt_scale scale;
} chart;

/* One noisy device must not squeeze all others, so an interval widens the axis only so far. */
static chart fit_chart(FILE *out, const tt_answer *answer, const json_t *changes, double sign)
{
    double threshold = answer->options.threshold, low = -threshold, high = threshold, least = 0, most = 0;
    TT_FOR_EACH_JSON (change, changes) {
        double value = sign * tt_json_number_at(change, "change_percent");
        low = fmin(low, value);
        high = fmax(high, value);
        TT_FOR_EACH_JSON (part, tt_json_at(change, "parts")) {
            least = fmin(least, sign * tt_json_number_at(part, "change_percent"));
            most = fmax(most, sign * tt_json_number_at(part, "change_percent"));
        }
        for (int end = 0; end < 2 && json_is_number(tt_json_at(change, "high_percent")); end++) {
            value = sign * tt_json_number_at(change, end ? "high_percent" : "low_percent");
            least = fmin(least, value);
            most = fmax(most, value);
        }
    }
    double room = (high - low) / 2;
    return (chart){
        out, sign, threshold,
        tt_fit_scale(fmax(fmin(low, least), low - room), fmin(fmax(high, most), high + room), TT_TICKS_NUMBERS, true)};
}

static void put_axis(const chart *self)
{
    double tick;
    fputs("\n<span class=name></span><svg aria-hidden=true>", self->out);
    for (unsigned i = 0; !isnan(tick = tt_tick(&self->scale, i)); i++)
        fprintf(self->out, "<text x=%.1f%% y=70%% text-anchor=middle%s>%g%%</text>",
                tt_percent_along(&self->scale, tick), lround(tick / self->scale.step) % 2 ? " class=minor" : "", tick);
    fputs("</svg>", self->out);
}

static double place_of(const chart *self, const json_t *change, const char *key)
{
    return tt_percent_along(&self->scale, self->sign * tt_json_number_at(change, key));
}

static const char *class_of(const json_t *change)
{
    return tt_has_verdict(change, TT_FASTER)   ? "good"
           : tt_has_verdict(change, TT_SLOWER) ? "bad"
           : tt_has_verdict(change, TT_SAME)   ? "same"
                                               : "unclear";
}

/* An end that is off the scale is an arrow. */
static void put_interval(const chart *self, const json_t *change)
{
    double ends[] = {place_of(self, change, "low_percent"), place_of(self, change, "high_percent")};
    fprintf(self->out, "<line x1=%.1f%% x2=%.1f%% y1=50%% y2=50%% />", ends[0], ends[1]);
    for (size_t i = 0; i < TT_COUNT(ends); i++)
        if (ends[i] == 0 || ends[i] == 100)
            fprintf(self->out, "<svg x=%.0f%% y=50%%><path d='M0 0l%d -3v6z'/></svg>", ends[i], ends[i] == 0 ? 5 : -5);
}

static void put_change(const chart *self, const json_t *change)
{
    FILE *out = self->out;
    double band = tt_percent_along(&self->scale, -self->threshold), tick;
    bool is_saving = self->sign < 0;
    tt_path verdict = (is_saving ? tt_saving_phrase : tt_cost_phrase)(change);
    tt_path interval = (is_saving ? tt_saving_interval_phrase : tt_interval_phrase)(change);
    tt_markup(out, "<svg role=img aria-label='%s'><rect class=band x=%.1f%% width=%.1f%% height=100%% />",
              interval.text, band, tt_percent_along(&self->scale, self->threshold) - band);
    for (unsigned i = 0; !isnan(tick = tt_tick(&self->scale, i)); i++)
        fprintf(out, "<line class=%s x1=%.1f%% x2=%.1f%% y2=100%% />", tick == 0 ? "zero" : "grid",
                tt_percent_along(&self->scale, tick), tt_percent_along(&self->scale, tick));
    fprintf(out, "<g class='change %s'>", class_of(change));
    TT_FOR_EACH_JSON (part, tt_json_at(change, "parts.1") ? tt_json_at(change, "parts") : NULL) {
        double x = place_of(self, part, "change_percent");
        tt_markup_json(
            out, part,
            "<line class=part x1=%.1f%% x2=%.1f%% y1=20%% y2=80%%><title>{trace} at {title}: %+.1f%%</title></line>", x,
            x, self->sign * tt_json_number_at(part, "change_percent"));
    }
    if (json_is_number(tt_json_at(change, "high_percent")))
        put_interval(self, change);
    tt_markup(out,
              "<circle cx=%.1f%% cy=50%% r=3.5 /></g></svg><span class=%s>%s</span><small class=interval>%s</small>",
              place_of(self, change, "change_percent"), class_of(change), verdict.text, interval.text);
}

static void put_key(FILE *out, const tt_answer *answer, const json_t *changes)
{
    bool has_parts = false;
    const char *advice = "";
    TT_FOR_EACH_JSON (change, changes) {
        has_parts |= tt_json_at(change, "parts.1") != NULL;
        if (tt_has_verdict(change, TT_UNCLEAR))
            advice = tt_json_at(change, "parts.0.drift_percent")
                         ? " For more data, give the cases to one bench, where they take turns."
                         : " For more data, give a longer --time-limit.";
    }
    fprintf(out,
            "</div>\n<p><small>A bar is the 95%% interval. Within the grey band, %g%%, a change counts as the "
            "same.%s%s</small>\n",
            answer->options.threshold,
            has_parts ? " A dot is the mean of the thin marks, which are the single comparisons." : "", advice);
}

/* Of each device, what is at that path. */
static json_t *changes_at(const tt_answer *answer, const char *path)
{
    json_t *changes = json_array();
    TT_FOR_EACH_JSON (device, answer->devices) {
        json_t *found = tt_json_at(device, path);
        if (json_is_object(found))
            json_array_append(changes, found);
        else
            json_array_extend(changes, found);
    }
    return changes;
}

static void put_savings(FILE *out, const tt_answer *answer, const char *path, const char *against)
{
    json_t *savings = changes_at(answer, path);
    chart self = fit_chart(out, answer, savings, -1);
    if (json_array_size(savings)) {
        tt_markup(out, "<p><small>In <b>%s</b>, against %s.</small>\n<div class=chart>",
                  tt_metric_phrase(tt_json_text_at(savings, "0.metric")), against);
        put_axis(&self);
        TT_FOR_EACH_JSON (device, answer->devices) {
            tt_markup_json(out, device, "\n<span class=name>{device}</span>");
            if (json_is_object(tt_json_at(device, path)))
                put_change(&self, tt_json_at(device, path));
            else
                fputs("<small>no result</small>", out);
        }
        put_key(out, answer, savings);
    }
    json_decref(savings);
}

static void put_saving_figures(FILE *out, const tt_answer *answer)
{
    json_t *headings = json_object(), *rows = json_array(), *unused;
    const char *heading;
    TT_FOR_EACH_JSON (device, answer->devices) {
        json_t *figures = tt_saving_figures(tt_json_at(device, "saving"));
        json_object_update(headings, figures);
        json_array_append_new(rows, figures);
    }
    fprintf(out, "<details%s><summary>The figures behind this</summary><table class=figures><tr><th>Device<th>Strategy",
            json_array_size(rows) <= MOST_OPEN_DEVICES ? " open" : "");
    json_object_foreach (headings, heading, unused)
        tt_markup(out, "<th>%s", heading);
    TT_FOR_EACH_JSON (device, answer->devices) {
        tt_markup_json(out, device, "\n<tr><td>{device}<td>{saving.strategy}");
        json_object_foreach (headings, heading, unused)
            tt_markup_json(out, json_object_get(json_array_get(rows, device_index), heading),
                           "<td>{0}<br><small>{1}</small>");
    }
    fputs("</table></details>\n", out);
    json_decref(headings);
    json_decref(rows);
}

/* Where vsync holds every device to the same frame rate, power is the answer, and comes first. */
static void put_all_savings(FILE *out, const tt_answer *answer, const json_t *savings)
{
    const char *against = !tt_json_all_same_at(savings, "against") ? "a compositor that turns each frame"
                          : !strcmp(tt_json_text_at(savings, "0.against"), "compositor")
                              ? "upright frames that the device's compositor turns"
                              : "an extra pass that turns each frame, as a compositor would";
    bool are_level = tt_json_all_same_at(savings, "verdict") && tt_has_verdict(json_array_get(savings, 0), TT_SAME);
    fputs("<h2>What pre-rotation saves</h2>\n", out);
    put_savings(out, answer, are_level ? "saving.power" : "saving", against);
    put_savings(out, answer, are_level ? "saving" : "saving.power", against);
    put_saving_figures(out, answer);
}

static void put_costs(FILE *out, const tt_answer *answer, const json_t *costs)
{
    chart self = fit_chart(out, answer, costs, 1);
    size_t rows = 0;
    tt_markup(out, "<h2>What turning costs</h2>\n<p><small>In <b>%s</b>, against upright.</small>\n<div class=chart>",
              tt_metric_phrase(answer->options.metric));
    put_axis(&self);
    TT_FOR_EACH_JSON (device, answer->devices) {
        /* The axis comes again, so that one is always in sight. */
        if (rows > ROWS_PER_AXIS) {
            put_axis(&self);
            rows = 0;
        }
        tt_markup_json(out, device, "\n<span class=device>{device}</span>");
        if (!tt_json_at(device, "costs.0"))
            fputs("<small class='name case'>no result</small>", out);
        TT_FOR_EACH_JSON (cost, tt_json_at(device, "costs")) {
            tt_markup_json(out, cost, "\n<span class='name case'>{title}</span>");
            put_change(&self, cost);
        }
        rows += 1 + json_array_size(tt_json_at(device, "costs"));
    }
    put_key(out, answer, costs);
}

void tt_put_charts(FILE *out, const tt_answer *answer)
{
    json_t *savings = changes_at(answer, "saving"), *costs = changes_at(answer, "costs");
    if (json_array_size(savings))
        put_all_savings(out, answer, savings);
    else
        tt_markup(out, "<p><small>%s</small>\n", tt_saving_advice(answer));
    if (json_array_size(costs))
        put_costs(out, answer, costs);
    json_decref(savings);
    json_decref(costs);
}
