/* The parts of the report's page, in their order on it. page.c joins them. */
#pragma once

#include "tools/results/html.h"
#include "tools/results/phrases.h"
#include "tools/results/plot.h"

/* charts.c: what pre-rotation saves, and what turning costs. */
void tt_put_charts(FILE *out, const tt_answer *answer);

/* troubles.c: what failed, and the steps. */
void tt_put_troubles(FILE *out, const tt_answer *answer, tt_error *error);

/* history.c: each figure over the nights. */
void tt_put_history(FILE *out, const tt_answer *answer);

/* The plot of the step's trace and device. */
void tt_put_history_of_step(FILE *out, const tt_answer *answer, const json_t *step);

/* details.c: the frames, passes and pictures of each trace on each device. */
void tt_put_details(FILE *out, const tt_answer *answer, tt_error *error);

typedef struct {
    const char *y, *title, *low, *high; /* as in plot.h */
} tt_figure;

/* Fills in the plot's series and draws it. Each line is a list of two: an entry, which names it, and its rows. */
void tt_plot_cases(FILE *out, tt_plot plot, const json_t *lines, const tt_figure *figure);

/* Each different note once. */
void tt_put_notes(FILE *out, const json_t *entries);
void tt_put_entry_picture(FILE *out, const json_t *entry, const json_t *picture, tt_error *error);
