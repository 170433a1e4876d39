/* The page of `frames`, from which a range can be read off. */
#pragma once

#include "tools/frames/thumbnails.h"

/* `result` is that of --json. `lacks_pictures` says that the replay for the thumbnails has failed. */
bool tt_write_frames_page(const char *path, const json_t *result, const tt_thumbnails *thumbnails, bool lacks_pictures,
                          tt_error *error);
