/* How different two pictures look. Filtering, multisampling and ties on edges change many pixels in ways that cancel
 * within a short distance, and an eye does not see that. These measures ignore it too. docs/replay.md has the margins.
 */
#pragma once

#include "tools/pictures/picture.h"

/* Each is 0 for equal pictures. */
typedef struct {
    double blurred; /* the largest difference after a blur, in levels of 255 */
    double streak;  /* the most adjoining pixels whose colour the other picture has nowhere near */
    double shift;   /* how many times better the pictures agree when one is moved by a pixel */
    double tint;    /* the most that the mean of a tile has moved, in levels */
} tt_unlikeness;

/* The pictures have the same size. */
bool tt_measure_unlikeness(tt_unlikeness *found, const tt_picture *a, const tt_picture *b, tt_error *error);
