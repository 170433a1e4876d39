/* Text and dots are placed by percentages. Lines cannot be, so they lie in an inner SVG that is stretched to fit. */
#include "tools/results/plot.h"

#include <math.h>
#include <stdlib.h>

#include "tools/measure/statistics.h"
#include "tools/os/memory.h"
#include "tools/os/paths.h"
#include "tools/results/html.h"

#define MOST_STEPS 5
#define COLUMNS 1000        /* the stretches that a line is thinned to */
#define MOST_DOTS 60        /* a longer series is only a line */
#define SPIKE_FACTOR 3      /* times the 98th percentile */
#define LARGEST 1e15        /* a value beyond this is taken for none, so that no range overflows */
#define MARK_LABEL_WIDTH 18 /* percent of the width */

static double step_for(double span, tt_tick_kind kind)
{
    static const double clock[] = {1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600};
    double least = span / MOST_STEPS, power = pow(10, floor(log10(least)));
    for (size_t i = 0; kind == TT_TICKS_SECONDS && i < TT_COUNT(clock); i++)
        if (clock[i] >= least)
            return clock[i];
    double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    return kind == TT_TICKS_NUMBERS ? step : fmax(step, 1);
}

tt_scale tt_fit_scale(double low, double high, tt_tick_kind kind, bool ends_on_ticks)
{
    low = fmax(low, -LARGEST);
    high = fmin(high, LARGEST);
    if (!(high - low > 1e-9 * fmax(1, fabs(low)))) {
        double margin = fmax(1, 1e-6 * fabs(low));
        high = low + margin;
        low -= low == 0 ? 0 : margin;
    }
    tt_scale scale = {low, high, step_for(high - low, kind), kind};
    while (ends_on_ticks) {
        scale.low = scale.step * floor(low / scale.step);
        scale.high = scale.step * ceil(high / scale.step);
        if (scale.high - scale.low < (MOST_STEPS + 0.5) * scale.step)
            break;
        scale.step = step_for(scale.high - scale.low, kind);
    }
    return scale;
}

double tt_percent_along(const tt_scale *scale, double value)
{
    return 100 * fmin(fmax((value - scale->low) / (scale->high - scale->low), 0), 1);
}

double tt_tick(const tt_scale *scale, unsigned index)
{
    double steps = ceil(scale->low / scale->step - 1e-6) + index;
    return steps <= scale->high / scale->step + 1e-6 ? steps * scale->step : NAN;
}

static tt_path tick_text(const tt_scale *scale, double value)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    if (scale->kind == TT_TICKS_SECONDS)
        return tt_format_path("%.0f:%02.0f", trunc(value / 60), fabs(fmod(value, 60)));
    size_t prefix = 0;
    while (scale->kind == TT_TICKS_NUMBERS && value != 0 && prefix + 1 < TT_COUNT(prefixes) &&
           scale->step >= 200 * pow(1000, (double)prefix) && scale->high >= 2 * pow(1000, (double)prefix + 1))
        prefix++;
    return tt_format_path("%.10g%s", value / pow(1000, (double)prefix), prefixes[prefix]);
}

/* NaN if there is none. */
static double value_at(const json_t *row, const char *path)
{
    const json_t *value = path ? tt_json_at(row, path) : NULL;
    return json_is_number(value) && fabs(json_number_value(value)) <= LARGEST ? json_number_value(value) : NAN;
}

typedef struct {
    FILE *out;
    const tt_plot *plot;
    tt_scale x, y;
    double highest;
} canvas;

static double spike_limit(const tt_series *series)
{
    tt_samples values = {0};
    TT_FOR_EACH_JSON (row, series->rows)
        if (value_at(row, series->y) > 0 && !TT_APPEND(&values, value_at(row, series->y)))
            tt_mark_allocation_failed();
    double limit = SPIKE_FACTOR * tt_quantile(values.items, values.count, 0.98);
    free(values.items);
    return limit;
}

/* False if there is nothing to draw. */
static bool fit_axes(canvas *self)
{
    const tt_plot *plot = self->plot;
    bool has_x_range = plot->x_low < plot->x_high;
    double left = has_x_range ? plot->x_low : NAN, right = has_x_range ? plot->x_high : NAN;
    double bottom = plot->y_floats ? NAN : 0, top = NAN, limit = plot->clips_spikes ? 0 : INFINITY;
    double lowest_end = NAN, highest_end = NAN;
    TT_FOR_EACH_OF (series, plot->series, plot->series_count) {
        TT_FOR_EACH_JSON (row, series->rows) {
            double x = value_at(row, plot->x), y = value_at(row, series->y);
            if (isnan(x + y))
                continue;
            left = fmin(left, x);
            right = fmax(right, x);
            bottom = fmin(bottom, y);
            top = fmax(top, y);
            lowest_end = fmin(lowest_end, value_at(row, series->low));
            highest_end = fmax(highest_end, value_at(row, series->high));
        }
        if (plot->clips_spikes)
            limit = fmax(limit, spike_limit(series));
    }
    self->highest = top;
    if (isnan(top))
        return false;
    /* One very wide interval must not flatten the rest. */
    double reach = top - bottom;
    top = fmin(top + reach, fmax(top, highest_end));
    bottom = fmax(bottom - reach, fmin(bottom, lowest_end));
    /* On an axis that floats, noise of a percent would otherwise fill the plot. */
    double room = plot->y_floats ? 0.04 * fabs(top) : 0;
    self->x = tt_fit_scale(left, right, plot->x_names ? TT_TICKS_WHOLE : plot->x_ticks, false);
    /* Names are longer than numbers, so there are four at most. */
    if (plot->x_names)
        self->x.step = ceil((self->x.high - self->x.low) / 3);
    self->y =
        tt_fit_scale(bottom < 0 ? bottom - room : fmax(bottom - room, 0), fmin(top + room, limit), plot->y_ticks, true);
    return true;
}

static double height_of(const canvas *self, double value)
{
    return 100 - tt_percent_along(&self->y, value);
}

static void put_axes(const canvas *self)
{
    double value;
    for (unsigned i = 0; !isnan(value = tt_tick(&self->y, i)); i++) {
        double y = height_of(self, value);
        tt_markup(self->out,
                  "<line class=grid x2=100%% y1=%.2f%% y2=%.2f%% /><text x=-6 y=%.2f%% dy=4 text-anchor=end>%s</text>",
                  y, y, y, tick_text(&self->y, value).text);
    }
    for (unsigned i = 0; !isnan(value = tt_tick(&self->x, i)); i++) {
        double x = tt_percent_along(&self->x, value);
        tt_path text = tick_text(&self->x, value);
        tt_markup(self->out,
                  "<line class=grid x1=%.2f%% x2=%.2f%% y2=100%% /><text x=%.2f%% y=100%% dy=16 "
                  "text-anchor=middle>%s</text>",
                  x, x, x, self->plot->x_names ? tt_json_text_at(self->plot->x_names, text.text) : text.text);
    }
}

typedef struct {
    double x, y; /* in percent */
} point;

/* The points of one column that are still to be drawn. */
typedef struct {
    point top, bottom;
    bool has_points;
    size_t drawn; /* since the last gap */
} pen;

static void flush(FILE *out, pen *self)
{
    bool top_is_first = self->top.x <= self->bottom.x;
    const point ends[] = {top_is_first ? self->top : self->bottom, top_is_first ? self->bottom : self->top};
    size_t count = !self->has_points ? 0 : self->top.y == self->bottom.y ? 1 : 2;
    /* The line of no length makes a dot of a point between two gaps. */
    for (size_t i = 0; i < count; i++)
        fprintf(out, self->drawn++ ? "L%.2f %.1f" : "M%.2f %.1fh0", ends[i].x, ends[i].y);
    self->has_points = false;
}

static void put_line(const canvas *self, const tt_series *series)
{
    pen line = {0};
    fputs("<svg viewBox='0 0 100 100' preserveAspectRatio=none><path d='", self->out);
    TT_FOR_EACH_JSON (row, series->rows) {
        double x = value_at(row, self->plot->x), y = value_at(row, series->y);
        point next = {tt_percent_along(&self->x, x), height_of(self, y)};
        if (isnan(x + y) || floor(next.x * COLUMNS / 100) != floor(line.top.x * COLUMNS / 100))
            flush(self->out, &line);
        if (isnan(x + y)) {
            line.drawn = 0;
            continue;
        }
        if (!line.has_points || next.y < line.top.y)
            line.top = next;
        if (!line.has_points || next.y > line.bottom.y)
            line.bottom = next;
        line.has_points = true;
    }
    flush(self->out, &line);
    fputs("'/></svg>", self->out);
}

static void put_dots(const canvas *self, const tt_series *series)
{
    TT_FOR_EACH_JSON (row, series->rows) {
        double at = value_at(row, self->plot->x), x = tt_percent_along(&self->x, at), y = value_at(row, series->y);
        double low = value_at(row, series->low), high = value_at(row, series->high);
        if (!isnan(at + y + low + high))
            fprintf(self->out, "<line x1=%.1f%% x2=%.1f%% y1=%.1f%% y2=%.1f%% />", x, x, height_of(self, low),
                    height_of(self, high));
        if (!isnan(at + y))
            fprintf(self->out, "<circle cx=%.1f%% cy=%.1f%% r=2 />", x, height_of(self, y));
    }
}

/* A label that would run into the one before goes a line lower. */
static void put_marks(const canvas *self)
{
    double previous = -INFINITY, line = 0;
    TT_FOR_EACH_JSON (mark, self->plot->marks) {
        double at = value_at(mark, self->plot->x), x = tt_percent_along(&self->x, at);
        if (isnan(at))
            continue;
        line = x - previous < MARK_LABEL_WIDTH ? fmod(line + 1, 4) : 0;
        previous = x;
        tt_markup_json(self->out, mark,
                       "<g class=mark><line x1=%.2f%% x2=%.2f%% y2=100%% /><text x=%.2f%% y=%.0f %s>{label}</text></g>",
                       x, x, x, 12 + 14 * line, x > 100 - MARK_LABEL_WIDTH ? "dx=-4 text-anchor=end" : "dx=4");
    }
}

void tt_put_plot(FILE *out, const tt_plot *plot)
{
    canvas self = {out, plot, .highest = NAN};
    if (!fit_axes(&self))
        return;
    tt_markup(out, "<figure class=plot><figcaption><b>%s</b>", plot->y_title);
    for (size_t i = 0; i < plot->series_count; i++)
        if (plot->series[i].name)
            tt_markup(out, " <span class='key c%.0f'>%s</span>", (double)(i % TT_COLOURS), plot->series[i].name);
    if (self.highest > self.y.high)
        tt_markup(out, " <span>The highest is %.10g, off the scale.</span>", round(100 * self.highest) / 100);
    tt_markup(out, "</figcaption><svg role=img aria-label='%s by %s'>", plot->y_title, plot->x_title);
    put_axes(&self);
    for (size_t i = 0; i < plot->series_count; i++) {
        fprintf(out, "\n<g class='series c%zu'>", i % TT_COLOURS);
        put_line(&self, &plot->series[i]);
        if (json_array_size(plot->series[i].rows) <= MOST_DOTS)
            put_dots(&self, &plot->series[i]);
        fputs("</g>", out);
    }
    put_marks(&self);
    tt_markup(out, "</svg><div>%s</div></figure>\n", plot->x_title);
}
