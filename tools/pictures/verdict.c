#include "tools/pictures/verdict.h"

#include <stdio.h>

/* Each lies between the most that a right picture had, and the least that a fault of that kind had. */
static const tt_unlikeness limits = {.blurred = 32, .streak = 32, .shift = 1.5, .tint = 5};

tt_tolerance tt_usual_tolerance(bool same_gpu, bool same_draws)
{
    return !same_gpu ? (tt_tolerance){24, 1, true} : same_draws ? TT_EXACT : (tt_tolerance){2, 0.5, true};
}

#define SAY(verdict, ...) snprintf((verdict)->finding, sizeof(verdict)->finding, __VA_ARGS__)

/* A shift and a tint come first, since they also explain a blurred difference. */
static void judge_by_eye(tt_picture_verdict *verdict)
{
    const tt_unlikeness *found = &verdict->unlikeness;
    if (found->shift > limits.shift) {
        SAY(verdict, "it is shifted, and fits %.1f times better a pixel away (%g allowed)", found->shift, limits.shift);
    } else if (found->tint > limits.tint) {
        SAY(verdict, "an area is tinted by %.1f levels or more (%g allowed)", found->tint, limits.tint);
    } else if (found->blurred > limits.blurred) {
        SAY(verdict, "a spot is off by %.0f levels after blurring (%g allowed)", found->blurred, limits.blurred);
    } else if (found->streak > limits.streak) {
        SAY(verdict, "a streak of %.0f pixels is in only one of the two (%g allowed)", found->streak, limits.streak);
    } else {
        SAY(verdict, "it is off by at most %.0f levels after blurring (%g allowed), with no shift, tint or streak",
            found->blurred, limits.blurred);
        verdict->matches = true;
    }
}

bool tt_judge_pictures(tt_picture_verdict *verdict, const tt_picture *a, const tt_picture *b, tt_tolerance tolerance,
                       tt_error *error)
{
    *verdict = (tt_picture_verdict){.tolerance = tolerance, .percent_off = tt_percent_off(a, b, tolerance.levels)};
    verdict->matches = !tolerance.by_eye && verdict->percent_off <= tolerance.percent;
    if (!tt_same_extent(a->extent, b->extent))
        SAY(verdict, "one is %ux%u and the other %ux%u", a->extent.width, a->extent.height, b->extent.width,
            b->extent.height);
    else if (!tolerance.by_eye)
        SAY(verdict, "%.3f%% of pixels are off by more than %u (%g%% allowed)", verdict->percent_off, tolerance.levels,
            tolerance.percent);
    else if (tt_measure_unlikeness(&verdict->unlikeness, a, b, error))
        judge_by_eye(verdict);
    return !error->status;
}
