/* What a set of results says: the page, the terminal and the JSON of `report` all show this. */
#pragma once

#include "tools/results/comparison.h"

typedef struct {
    tt_comparison_options options;
    json_t *entries;  /* all, labelled (labels.h). An `entry` or a `partner` elsewhere is an index into this. */
    json_t *latest;   /* the newest of each figure, and none of `shaders` */
    json_t *nights;   /* the sources of the farm's jobs, oldest first; empty unless some job ran twice */
    json_t *devices;  /* each with `device`, `saving` and `costs` (costs.h) */
    json_t *failures; /* each with `device`, `kind`, and the `entries` of `latest` that failed so, the worst first */
    json_t *steps;    /* lists of those (steps.h) that share a device, a night and a verdict; the newest night first */
} tt_answer;

/* `judges_pictures` also compares the pictures of the latest entries with each other. One that has a picture to be
 * compared with then gets `picture_findings`, each with `picture` (an index), `partner`, `matches` and `finding`. */
tt_answer tt_find_answer(const json_t *entries, tt_comparison_options options, bool judges_pictures, tt_error *error);
void tt_answer_free(tt_answer *answer);

static inline const json_t *tt_entry_at(const tt_answer *answer, const json_t *object, const char *path)
{
    return json_array_get(answer->entries, (size_t)json_integer_value(tt_json_at(object, path)));
}

/* The result of `report --json`. */
json_t *tt_answer_json(const tt_answer *answer);

/* page.c */

void tt_put_answer(FILE *out, const tt_answer *answer, tt_error *error);

/* summary.c */

/* Returns whether there was anything to say. */
bool tt_print_answer(FILE *out, const tt_answer *answer);

/* The end of `farm`, whose jobs' pictures have been judged already. */
void tt_print_farm_summary(FILE *out, const json_t *jobs);

/* The end of `bench`. It prints nothing for a single case. */
void tt_print_bench_summary(FILE *out, json_t *result, tt_error *error);
