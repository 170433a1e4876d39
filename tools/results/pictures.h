/* Pictures inside results: upright PNGs in base64, so that a result is a single file. */
#pragma once

#include "tools/json/json.h"
#include "tools/pictures/verdict.h"

/* `frame`, `window` and `png`. */
json_t *tt_picture_json(const tt_picture *picture, uint32_t frame, uint32_t window, tt_error *error);

bool tt_picture_from_json(tt_picture *picture, const json_t *json, tt_error *error);

/* The entry's picture of the same frame and window, or NULL. */
const json_t *tt_matching_picture(const json_t *entry, const json_t *picture);

/* How much the pictures of two entries may differ, given their devices and how they were turned. */
tt_tolerance tt_tolerance_between(const json_t *a, const json_t *b);

/* `frame`, `window`, `matches`, `finding` and the measures. */
json_t *tt_verdict_json(const tt_picture_verdict *verdict, uint32_t frame, uint32_t window);

/* Two pictures of results, judged. */
typedef struct {
    tt_picture before, after;
    tt_picture difference; /* see tt_difference_picture */
    tt_picture_verdict verdict;
} tt_judged_pair;

/* Free the pair whatever the result. */
bool tt_judge_pair(tt_judged_pair *pair, const json_t *before, const json_t *after, tt_tolerance tolerance,
                   tt_error *error);
void tt_judged_pair_free(tt_judged_pair *pair);
