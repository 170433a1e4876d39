#include "capture/references.h"

#include <pthread.h>

#include "capture/platform.h"

static tt_frame_list frames;

static void load(void)
{
    char text[4096];
    tt_error error = {0};
    if (tt_setting("reference", text, sizeof text) && !tt_parse_frame_list(text, &frames, &error))
        tt_say("%s", error.message);
}

const tt_frame_list *tt_reference_frames(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return &frames;
}
