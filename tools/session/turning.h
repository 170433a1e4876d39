/* The options that say how to turn a trace, and the report on how it was turned. */
#pragma once

#include "rotate/rotate.h"
#include "tools/session/summary.h"

#define TT_TRANSFORM_OPTION(text) \
    ((tt_option){"--transform", "T", "0, 90, 180, 270, mirror, mirror-90, mirror-180 or mirror-270", .value = (text)})
#define TT_STRATEGY_OPTION(text) \
    ((tt_option){"--strategy", "S", "auto (default), native, shader or compose", .value = (text)})
#define TT_PLAN_OPTION(wanted) \
    ((tt_option){"--plan", NULL, "Print how each pass and transfer is turned, and why", .flag = (wanted)})

/* Either text may be NULL. */
bool tt_parse_turning(const char *transform, const char *strategy, tt_rotate_options *options, tt_error *error);

typedef TT_ARRAY(tt_rotate_options) tt_turning_list;

/* The same for lists with commas: each transform by each strategy. */
bool tt_parse_turnings(const char *transforms, const char *strategies, tt_turning_list *list, tt_error *error);

/* Whether the program enabled one of Qualcomm's extensions, whose calls turning has to restate. */
bool tt_trace_turns_natively(const tt_summary *summary);

bool tt_needs_turning(const tt_summary *summary, const tt_rotate_options *options);

/* Turns calls that come from the summary's trace. It takes `source` over, which may be NULL after a failure. */
tt_source *tt_turn(tt_source *source, const tt_summary *summary, const tt_rotate_options *options,
                   tt_rotation_report *report, tt_error *error);

/* The trace's calls, turned. If no change is needed, there is no planning pass over the trace. */
tt_source *tt_read_turned(const tt_summary *summary, const tt_rotate_options *options, tt_rotation_report *report,
                          tt_error *error);

/* The transform that the calls have: the one asked for, or else the trace's last. */
tt_transform tt_resulting_transform(const tt_summary *summary, const tt_rotate_options *options);

/* Adds `transform`, `strategy`, `extra_passes` and `plan`. */
void tt_add_turning_json(json_t *result, const tt_summary *summary, const tt_rotate_options *options,
                         const tt_rotation_report *report);

void tt_print_plan(FILE *out, const tt_rotation_report *report);
