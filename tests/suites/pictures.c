/* Comparing replays with what the window layer saw. The turning here shares no code with the product. */
#include <unistd.h>

#include "tests/suites/harness.h"
#include "tools/pictures/picture.h"

const char *const transform_names[8] = {"0", "90", "180", "270", "mirror", "mirror-90", "mirror-180", "mirror-270"};

typedef struct {
    int x, y, width, height;
} place;

static place mirrored(place p)
{
    return (place){p.width - 1 - p.x, p.y, p.width, p.height};
}

static place turned(place p, int quarter_turns)
{
    for (; quarter_turns % 4; quarter_turns--)
        p = (place){p.height - 1 - p.y, p.x, p.height, p.width};
    return p;
}

static double frame_off(const char *live_path, const char *shot_path, const char *transform, int levels)
{
    size_t size;
    char *at = read_file(live_path, &size), *end = at + size;
    int from = __builtin_ctz((unsigned)strtoul(at + strlen("P6\n#"), &at, 10)), to = transform ? 0 : from;
    int width = (int)strtol(at, &at, 10), height = (int)strtol(at, &at, 10), off = 0, varied = 0;
    const uint8_t *live = (uint8_t *)end - 3 * (size_t)width * (size_t)height;
    while (transform && strcmp(transform_names[to], transform) != 0)
        to++;
    tt_picture shot;
    tt_error error = {0};
    ck_assert_msg(tt_read_png(&shot, shot_path, &error), "%s", error.message);
    for (int i = 0; i < width * height; i++) {
        place p = turned((place){i % width, i / width, width, height}, 4 - from % 4);
        p = turned(from / 4 != to / 4 ? mirrored(p) : p, to);
        const uint8_t *expected = live + 3 * (size_t)i, *got = shot.pixels + 3 * (size_t)(p.y * p.width + p.x);
        bool same_size = shot.extent.width == (uint32_t)p.width && shot.extent.height == (uint32_t)p.height;
        off += !same_size || abs(expected[0] - got[0]) > levels || abs(expected[1] - got[1]) > levels ||
               abs(expected[2] - got[2]) > levels;
        varied += memcmp(expected, live, 3) != 0;
    }
    free(shot.pixels);
    ck_assert_msg(varied > width * height / 100, "%s shows next to nothing", live_path);
    return 100.0 * off / (width * height);
}

double percent_off_in_range(const char *shots, int first, int last, const char *transform, int levels)
{
    ck_assert_msg(first <= last, "there are no live frames");
    double worst = 0;
    for (int frame = first; frame <= last; frame++) {
        double off = frame_off(text_of("live/frame-%d.ppm", frame),
                               text_of("%s/frame-%d.png", shots, frame - first + 1), transform, levels);
        worst = TT_MAX(worst, off);
    }
    const char *extra = text_of("%s/frame-%d.png", shots, last - first + 2);
    ck_assert_msg(access(extra, F_OK) != 0, "%s is one screenshot too many", extra);
    return worst;
}

double percent_off(const char *shots, const char *transform, int levels)
{
    int last = 0;
    while (access(text_of("live/frame-%d.ppm", last + 1), F_OK) == 0)
        last++;
    return percent_off_in_range(shots, 1, last, transform, levels);
}
