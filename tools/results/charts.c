/* A chart is a grid with a row for each change: a name, a dot with its interval, and the verdict. */
#include <math.h>

#include "tools/results/page.h"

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

static void put_change(const chart *self, const json_t *change, const char *verdict)
{
    FILE *out = self->out;
    double band = tt_percent_along(&self->scale, -self->threshold), tick;
    tt_path interval = tt_interval_phrase(change, self->sign);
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
        fprintf(out, "<line x1=%.1f%% x2=%.1f%% y1=50%% y2=50%% />", place_of(self, change, "low_percent"),
                place_of(self, change, "high_percent"));
    tt_markup(out,
              "<circle cx=%.1f%% cy=50%% r=3.5 /></g></svg><span class=%s>%s</span><small class=interval>%s</small>",
              place_of(self, change, "change_percent"), class_of(change), verdict, interval.text);
}

static void put_key(FILE *out, const tt_answer *answer, const json_t *changes)
{
    bool has_parts = false, is_unclear = false;
    TT_FOR_EACH_JSON (change, changes) {
        has_parts |= tt_json_at(change, "parts.1") != NULL;
        is_unclear |= tt_has_verdict(change, TT_UNCLEAR);
    }
    fprintf(out,
            "</div>\n<p><small>A bar is the 95%% interval. Within the grey band, %g%%, a change counts as the "
            "same.%s%s</small>\n",
            answer->options.threshold,
            has_parts ? " A dot is the mean of the thin marks, which are the single comparisons." : "",
            is_unclear
                ? " For more data, measure longer, or put the cases into one <code>bench</code>, where they take turns."
                : "");
}

static void put_savings(FILE *out, const tt_answer *answer, const json_t *savings)
{
    chart self = fit_chart(out, answer, savings, -1);
    const char *against = !tt_json_all_same_at(savings, "against") ? "a compositor that turns each frame"
                          : !strcmp(tt_json_text_at(savings, "0.against"), "compositor")
                              ? "upright frames that the device's compositor turns"
                              : "an extra pass that turns each frame, as a compositor would";
    tt_markup(out,
              "<h2>What pre-rotation saves</h2>\n<p><small>In %s, against %s.</small>\n<div class='chart savings'>",
              tt_metric_phrase(answer->options.metric), against);
    put_axis(&self);
    TT_FOR_EACH_JSON (device, answer->devices) {
        const json_t *saving = tt_json_at(device, "saving");
        tt_markup_json(out, device, "\n<span class=name>{device}</span>");
        if (!json_is_object(saving)) {
            fputs("<small>no result</small>", out);
            continue;
        }
        put_change(&self, saving, tt_saving_phrase(saving).text);
        /* On a phone, the details of many devices would push the last of them off the screen. */
        bool is_brief = json_array_size(answer->devices) > 6 && tt_has_verdict(saving, TT_FASTER);
        tt_markup(out, "<small class='more%s'>%s</small>", is_brief ? " brief" : "", tt_saving_details(saving).text);
    }
    put_key(out, answer, savings);
}

static void put_costs(FILE *out, const tt_answer *answer, const json_t *costs)
{
    chart self = fit_chart(out, answer, costs, 1);
    size_t rows = 0;
    tt_markup(out, "<h2>What turning costs</h2>\n<p><small>In %s, against upright.</small>\n<div class=chart>",
              tt_metric_phrase(answer->options.metric));
    put_axis(&self);
    TT_FOR_EACH_JSON (device, answer->devices) {
        /* The axis comes again, so that one is always in sight. */
        if (rows > 20) {
            put_axis(&self);
            rows = 0;
        }
        tt_markup_json(out, device, "\n<span class=device>{device}</span>");
        if (!tt_json_at(device, "costs.0"))
            fputs("<small class='name case'>no result</small>", out);
        TT_FOR_EACH_JSON (cost, tt_json_at(device, "costs")) {
            tt_markup_json(out, cost, "\n<span class='name case'>{title}</span>");
            put_change(&self, cost,
                       tt_format_path("%+.1f%%, %s", tt_json_number_at(cost, "change_percent"),
                                      tt_json_text_at(cost, "verdict"))
                           .text);
        }
        rows += 1 + json_array_size(tt_json_at(device, "costs"));
    }
    put_key(out, answer, costs);
}

void tt_put_charts(FILE *out, const tt_answer *answer)
{
    json_t *savings = json_array(), *costs = json_array();
    TT_FOR_EACH_JSON (device, answer->devices) {
        if (json_is_object(tt_json_at(device, "saving")))
            json_array_append(savings, tt_json_at(device, "saving"));
        json_array_extend(costs, tt_json_at(device, "costs"));
    }
    if (json_array_size(savings))
        put_savings(out, answer, savings);
    else
        tt_markup(out, "<p><small>%s</small>\n", tt_saving_advice);
    if (json_array_size(costs))
        put_costs(out, answer, costs);
    json_decref(savings);
    json_decref(costs);
}
