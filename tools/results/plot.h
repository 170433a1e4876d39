/* Plots for the pages of html.h, as inline SVG. A plot is as wide as its place, and its text keeps its size. */
#pragma once

#include "tools/json/json.h"

typedef enum {
    TT_TICKS_NUMBERS, /* 0.5, 20k, 3M */
    TT_TICKS_WHOLE,   /* 1500, and never a fraction: for frame numbers */
    TT_TICKS_SECONDS, /* as minutes and seconds: 12:30 */
} tt_tick_kind;

/* The values that an axis spans. Its ticks are the multiples of `step` from `low` to `high`. */
typedef struct {
    double low, high, step;
    tt_tick_kind kind;
} tt_scale;

/* Has six ticks at most, which fit a phone's screen. With `ends_on_ticks` it is widened to the next ticks. */
tt_scale tt_fit_scale(double low, double high, tt_tick_kind kind, bool ends_on_ticks);

/* From 0 at the low end to 100 at the high end. A value outside the scale lies at its end. */
double tt_percent_along(const tt_scale *scale, double value);

/* The value of that tick, or NaN past the last. */
double tt_tick(const tt_scale *scale, unsigned index);

typedef struct {
    const char *name;       /* for the legend, or NULL */
    const json_t *rows;     /* a list of objects, in the order of their x */
    const char *y;          /* the path of the value in a row. A row with no number there leaves a gap in the line. */
    const char *low, *high; /* the paths of the ends of its interval, or NULL */
} tt_series;

typedef struct {
    const char *x;                 /* the path of x in each row and mark */
    const char *x_title, *y_title; /* with their units */
    tt_tick_kind x_ticks, y_ticks;
    const json_t *x_names; /* a list of texts to write in place of x = 0, 1, 2 and so on; or NULL */
    double x_low, x_high;  /* the axis spans these too, unless they are equal; for plots that must line up */
    bool y_floats;         /* the axis need not reach down to zero */
    bool clips_spikes;     /* a few very high values do not flatten the rest; the caption then gives the highest */
    const tt_series *series;
    size_t series_count;
    const json_t *marks; /* a list of objects with an x and a `label`, drawn as vertical lines; or NULL */
} tt_plot;

/* Writes a <figure>, or nothing if no row has a value. Where there are more points than can be told apart, the lowest
 * and the highest of each stretch are drawn, so that no spike is lost. */
void tt_put_plot(FILE *out, const tt_plot *plot);
