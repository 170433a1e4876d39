/* Pictures of frames: 8 bits each of red, green and blue. */
#pragma once

#include "replay/replay.h"
#include "rotate/transform.h"

typedef struct {
    VkExtent2D extent;
    uint8_t *pixels; /* the caller frees them */
} tt_picture;

bool tt_picture_from_texels(tt_picture *picture, const tt_texels *texels, tt_error *error);
bool tt_turn_picture(tt_picture *picture, tt_transform transform, tt_error *error);

bool tt_encode_png(const tt_picture *picture, tt_buffer *encoded, tt_error *error);
bool tt_decode_png(tt_picture *picture, const tt_buffer *encoded, const char *name, tt_error *error);

bool tt_write_png(const tt_picture *picture, const char *path, tt_error *error);
bool tt_read_png(tt_picture *picture, const char *path, tt_error *error);

/* The percentage of pixels that differ by more than `levels`, or 100 if the sizes differ. */
double tt_percent_off(const tt_picture *a, const tt_picture *b, unsigned levels);

/* The first picture, dimmed, with the pixels that are off in magenta. */
bool tt_difference_picture(tt_picture *difference, const tt_picture *a, const tt_picture *b, unsigned levels,
                           tt_error *error);
