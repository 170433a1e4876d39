/* A sample is one process. The builds take turns, so that drift on the device cancels within each round. Rounds are
 * added only while the answer is unclear. Testing after every round makes a false alarm more likely, so the confidence
 * is 99% instead of 95%. */
#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "tools/bisect/search.h"
#include "tools/measure/statistics.h"

#define FEWEST_ROUNDS 3
#define FEWEST_ROUNDS_TO_BLAME 5
#define TAIL 0.005
#define TAIL_OF_A_PAIR 0.001 /* stricter, since no second measurement confirms the answer */

/* Fills `times` with the logarithm of each build's time. Each round starts with a different build. */
static bool run_round(tt_search *search, tt_build *const *builds, size_t count, unsigned round, double *times,
                      tt_error *error)
{
    bool ran = true;
    for (size_t turn = 0; ran && turn < count; turn++) {
        size_t i = (round + turn) % count;
        json_t *result = tt_bench_build(search, builds[i], "--quick --runs 3", error);
        double time = tt_json_number_at(json_object_get(tt_json_at(result, "cases.0"), search->clock), "mean");
        if (result && time <= 0)
            tt_fail(error, TT_NOT_ENOUGH_DATA, "%s gives no %s", builds[i]->label, search->clock);
        json_decref(result);
        ran = time > 0;
        builds[i]->is_broken |= !ran;
        times[i] = ran ? log(time) : 0;
    }
    return ran;
}

tt_slowdown tt_measure_slowdown(tt_search *search, tt_build *before, tt_build *after, tt_error *error)
{
    tt_samples differences = {0};
    tt_slowdown found = {0};
    for (double times[2]; found.finding == TT_STEP_UNCLEAR && found.rounds < search->most_rounds;) {
        if (!run_round(search, (tt_build *[]){before, after}, 2, found.rounds++, times, error) ||
            !TT_APPEND(&differences, times[1] - times[0])) {
            found.finding = TT_STEP_BROKEN;
            break;
        }
        double mean = tt_mean(differences.items, differences.count), margin = tt_margin(&differences, TAIL);
        found = (tt_slowdown){expm1(mean), expm1(mean - margin), expm1(mean + margin), found.rounds, TT_STEP_UNCLEAR};
        if (found.rounds >= FEWEST_ROUNDS_TO_BLAME && found.low > 0 && found.change > search->threshold)
            found.finding = TT_STEP_FOUND;
        else if (found.rounds >= FEWEST_ROUNDS_TO_BLAME && found.change <= search->threshold &&
                 found.high < 2 * search->threshold)
            found.finding = TT_STEP_ABSENT;
    }
    free(differences.items);
    return found;
}

tt_paired_times tt_time_by_turns(tt_search *search, tt_build *before, tt_build *after, tt_error *error)
{
    tt_samples differences = {0};
    tt_paired_times found = {.change.verdict = TT_UNCLEAR};
    uint64_t start = tt_now_ns();
    for (double times[2], sum_before = 0; found.change.verdict == TT_UNCLEAR && found.rounds < search->most_rounds;) {
        if (!run_round(search, (tt_build *[]){before, after}, 2, found.rounds++, times, error) ||
            (!TT_APPEND(&differences, times[1] - times[0]) && !tt_out_of_memory(error)))
            break;
        sum_before += times[0];
        if (found.rounds < FEWEST_ROUNDS_TO_BLAME)
            continue;
        double mean = tt_mean(differences.items, differences.count), margin = tt_margin(&differences, TAIL_OF_A_PAIR);
        found.change = tt_judge_change((tt_change){expm1(mean), expm1(mean - margin), expm1(mean + margin), TT_UNCLEAR},
                                       search->threshold);
        found.before_ms = exp(sum_before / found.rounds);
        found.after_ms = found.before_ms * exp(mean);
        if (search->most_seconds > 0 && tt_ms(tt_now_ns() - start) >= 1000 * search->most_seconds)
            break;
    }
    free(differences.items);
    return found;
}

tt_build_verdict tt_place_between_ends(tt_search *search, tt_build *build, double *place, unsigned *rounds,
                                       tt_error *error)
{
    tt_samples past_middle = {0};
    double times[3], gap = 0, mean = 0;
    for (*rounds = 0;
         *rounds < search->most_rounds && (*rounds < FEWEST_ROUNDS || fabs(mean) <= tt_margin(&past_middle, TAIL));
         ++*rounds) {
        if (!run_round(search, (tt_build *[]){build, search->good, search->bad}, 3, *rounds, times, error) ||
            !TT_APPEND(&past_middle, times[0] - (times[1] + times[2]) / 2))
            break;
        gap += times[2] - times[1];
        mean = tt_mean(past_middle.items, past_middle.count);
    }
    *place = gap > 0 ? 0.5 + mean * *rounds / gap : 0.5;
    free(past_middle.items);
    if (search->good->is_broken || search->bad->is_broken)
        tt_fail(error, TT_NOT_ENOUGH_DATA, "%s, which is an end of the search, no longer runs",
                (search->good->is_broken ? search->good : search->bad)->label);
    return build->is_broken || error->status ? TT_SKIP : mean > 0 ? TT_BAD : TT_GOOD;
}
