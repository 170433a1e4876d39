/* The nights on which a figure changed, and stayed changed. docs/report.md has the rules and the members. */
#pragma once

#include "tools/results/comparison.h"

/* Appends the steps of one figure. `jobs` are its labelled entries (labels.h), oldest first. */
void tt_find_steps(const json_t *jobs, const tt_comparison_options *options, json_t *steps);
