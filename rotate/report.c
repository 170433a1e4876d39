/* The report of how each kind of pass, transfer and present is turned. */
#include <stdlib.h>
#include <xxhash.h>

#include "rotate/rotator.h"

#define MOST_DECISIONS 1000

const char *const tt_strategy_names[TT_STRATEGY_COUNT] = {"auto", "native", "shader", "compose"};

void tt_decide(tt_rotator *rotator, tt_strategy strategy, const char *reason, const char *what, ...)
{
    tt_rotation_report *report = rotator->report;
    if (!report)
        return;
    tt_decision decision = {.strategy = strategy, .reason = reason, .first_frame = rotator->stage.frame};
    TT_FORMAT(decision.what, what);
    report->used[strategy] = true;
    uint64_t hash =
        XXH3_64bits_withSeed(decision.what, strlen(decision.what), (uintptr_t)reason * TT_STRATEGY_COUNT + strategy);
    uint64_t after = tt_map_get(&rotator->decision_indices, hash);
    if (!after && report->decisions.count < MOST_DECISIONS &&
        tt_require_memory(rotator->stage.error,
                          TT_APPEND(&report->decisions, decision) &&
                              tt_map_set(&rotator->decision_indices, hash, report->decisions.count)))
        after = report->decisions.count;
    if (after && TT_ADD(rotator->stage.error, &rotator->body_decisions, (uint32_t)after - 1))
        report->decisions.items[after - 1].count++;
}

tt_strategy tt_strategy_used(const tt_rotate_options *options, const tt_rotation_report *report)
{
    for (tt_strategy strategy = TT_STRATEGY_NATIVE; strategy < TT_STRATEGY_COUNT; strategy++)
        if (report->used[strategy])
            return strategy;
    if (options->strategy != TT_STRATEGY_AUTO)
        return options->strategy;
    return options->device.render_pass_transform ? TT_STRATEGY_NATIVE : TT_STRATEGY_SHADER;
}

void tt_rotation_report_free(tt_rotation_report *report)
{
    free(report->decisions.items);
    tt_notes_free(&report->notes);
    *report = (tt_rotation_report){0};
}
