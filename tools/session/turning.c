#include "tools/session/turning.h"

#include <inttypes.h>

#include "replay/fit/stand_ins/stand_ins.h"
#include "tools/cli/options.h"
#include "tools/os/output.h"

bool tt_parse_turning(const char *transform, const char *strategy, tt_rotate_options *options, tt_error *error)
{
    const char *transforms[TT_TRANSFORM_COUNT];
    for (unsigned i = 0; i < TT_TRANSFORM_COUNT; i++)
        transforms[i] = tt_transform_name(tt_transform_at(i));
    unsigned transform_index = 0, strategy_index = TT_STRATEGY_AUTO;
    bool known = tt_parse_choice("--transform", transform, transforms, TT_TRANSFORM_COUNT, &transform_index, error) &&
                 tt_parse_choice("--strategy", strategy, tt_strategy_names, TT_STRATEGY_COUNT, &strategy_index, error);
    *options = (tt_rotate_options){
        .has_transform = transform != NULL, .transform = tt_transform_at(transform_index), .strategy = strategy_index};
    return known;
}

bool tt_trace_turns_natively(const tt_summary *summary)
{
    return tt_trace_enables(summary, VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME) ||
           tt_trace_enables(summary, VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME);
}

bool tt_needs_turning(const tt_summary *summary, const tt_rotate_options *options)
{
    TT_FOR_EACH (swapchain, &summary->swapchains)
        if (options->has_transform && swapchain->info->preTransform != tt_transform_to_vulkan(options->transform))
            return true;
    return (options->strategy == TT_STRATEGY_NATIVE && !options->device.render_pass_transform) ||
           tt_trace_turns_natively(summary);
}

tt_source *tt_read_turned(const tt_summary *summary, const tt_rotate_options *options, tt_rotation_report *report,
                          tt_error *error)
{
    return tt_turn(tt_trace_read(&summary->trace, TT_READ_WHOLE_FRAMES, error), summary, options, report, error);
}

tt_source *tt_turn(tt_source *source, const tt_summary *summary, const tt_rotate_options *options,
                   tt_rotation_report *report, tt_error *error)
{
    if (!summary->swapchains.count && !tt_is_identity(options->transform))
        tt_add_note(&report->notes, "the program has no swapchain, so there is nothing to turn");
    source = tt_merge_swapchain_aliases(source, error);
    return source && tt_needs_turning(summary, options) ? tt_rotate(source, options, report, error) : source;
}

tt_transform tt_resulting_transform(const tt_summary *summary, const tt_rotate_options *options)
{
    if (options->has_transform || !summary->swapchains.count)
        return options->transform;
    return tt_transform_from_vulkan(summary->swapchains.items[summary->swapchains.count - 1].info->preTransform);
}

/* Raise it when a change in rotate/ moves any pixel, so that no picture has to equal that of an older result exactly.
 * Results of the first release have none. */
#define TURNING_REVISION 2

void tt_add_turning_json(json_t *result, const tt_summary *summary, const tt_rotate_options *options,
                         const tt_rotation_report *report)
{
    json_t *plan = json_array();
    TT_FOR_EACH (decision, &report->decisions)
        tt_json_add(plan, "{ss ss ss sI sI}", "what", decision->what, "strategy", tt_strategy_names[decision->strategy],
                    "reason", decision->reason, "first_frame", (json_int_t)decision->first_frame, "count",
                    (json_int_t)decision->count);
    tt_json_add(result, "{si ss ss sI so}", "turning_revision", TURNING_REVISION, "transform",
                tt_transform_name(tt_resulting_transform(summary, options)), "strategy",
                tt_strategy_names[tt_strategy_used(options, report)], "extra_passes", (json_int_t)report->extra_passes,
                "plan", plan);
}

void tt_print_plan(FILE *out, const tt_rotation_report *report)
{
    if (!report->decisions.count)
        fputs("Nothing needs turning.\n", out);
    TT_FOR_EACH (decision, &report->decisions)
        fprintf(out, "%-7s  %s, recorded %" PRIu64 " time%s from frame %u: %s\n", tt_strategy_names[decision->strategy],
                decision->what, decision->count, decision->count == 1 ? "" : "s", decision->first_frame,
                decision->reason);
}

/* Takes the next item of a comma-separated list. Returns NULL if the list is NULL. */
static const char *take_item(const char **list, tt_path *item)
{
    const char *start = *list, *comma = start ? strchr(start, ',') : NULL;
    *list = comma ? comma + 1 : NULL;
    if (!start)
        return NULL;
    *item = tt_format_path("%.*s", (int)strcspn(start, ","), start);
    return item->text;
}

bool tt_parse_turnings(const char *transforms, const char *strategies, tt_turning_list *list, tt_error *error)
{
    if (transforms && !strcmp(transforms, "all"))
        transforms = "0,90,180,270,mirror,mirror-90,mirror-180,mirror-270";
    do {
        tt_path transform_text, strategy_text;
        const char *transform = take_item(&transforms, &transform_text), *rest = strategies;
        do {
            tt_rotate_options options = {0};
            if (tt_parse_turning(transform, take_item(&rest, &strategy_text), &options, error) &&
                !TT_APPEND(list, options))
                tt_out_of_memory(error);
        } while (rest);
    } while (transforms);
    return !error->status;
}
