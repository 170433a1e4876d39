/* Whether two pictures match. Every command asks here. */
#pragma once

#include "tools/pictures/likeness.h"

/* By count, two pictures match if at most `percent` of their pixels differ by more than `levels` of 255 in some
 * channel. By eye, the count is only reported, and the measures of likeness.h decide. */
typedef struct {
    unsigned levels;
    double percent;
    bool by_eye;
} tt_tolerance;

#define TT_EXACT ((tt_tolerance){0, 0, false})

/* `same_draws` says that one driver got the same draws, turned in the same way. */
tt_tolerance tt_usual_tolerance(bool same_gpu, bool same_draws);

typedef struct {
    bool matches;
    tt_tolerance tolerance;
    double percent_off;       /* 100 if the sizes differ */
    tt_unlikeness unlikeness; /* only by eye */
    char finding[200];        /* what decided, as a clause for people */
} tt_picture_verdict;

bool tt_judge_pictures(tt_picture_verdict *verdict, const tt_picture *a, const tt_picture *b, tt_tolerance tolerance,
                       tt_error *error);
