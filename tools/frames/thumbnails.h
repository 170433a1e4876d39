/* Small pictures of frames from all over a range. Only the work that these frames need is replayed. */
#pragma once

#include "tools/pictures/picture.h"
#include "tools/session/session.h"

#define TT_THUMBNAIL_SIDE 200u
#define TT_MOST_THUMBNAILS 1000u

typedef struct {
    uint32_t frame;
    VkExtent2D extent; /* all zeros if the replay did not get there */
    uint8_t pixels[TT_THUMBNAIL_SIDE * TT_THUMBNAIL_SIDE * 3];
} tt_thumbnail;

/* The items are shared with the process that replays, so those from before a driver's crash are kept. */
typedef struct {
    tt_thumbnail *items;
    size_t count;
} tt_thumbnails;

/* Takes up to `count` frames, evenly spaced in time, and the frames of the marks. Returns the replay's exit status,
 * whose message may have been printed instead of put in `error`. Free the thumbnails whatever the result. */
int tt_take_thumbnails(tt_thumbnails *thumbnails, const tt_summary *summary, tt_frame_range frames, uint32_t count,
                       const tt_session_options *options, tt_error *error);

void tt_thumbnails_free(tt_thumbnails *thumbnails);
