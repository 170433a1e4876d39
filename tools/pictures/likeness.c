#include "tools/pictures/likeness.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SIGMA 2.0
#define BLUR_RADIUS 6
#define TILE_SIDE 64
#define ROUNDING 2 /* levels that any two drivers differ by */

/* A pixel is part of a streak if it is this far from all colours near it, and if the blur leaves that much of it. */
#define STREAK_CONTRAST 48
#define STREAK_BLURRED 8

#define TINT_CLAMP 8
#define FEWEST_TINTED_PIXELS 512

/* What a shift has to explain before it counts: as much as four pixels that go from black to white. */
#define SHIFT_EVIDENCE (4 * 3 * 255)

typedef struct {
    const uint8_t *a, *b;
    int width, height;
} pair;

typedef struct {
    int left, top, right, bottom; /* the last two are outside */
} area;

static size_t index_of(const pair *p, int x, int y)
{
    return (size_t)y * (size_t)p->width + (size_t)x;
}

/* The pixel and its neighbours. */
static area around(const pair *p, int x, int y)
{
    return (area){TT_MAX(x - 1, 0), TT_MAX(y - 1, 0), TT_MIN(x + 2, p->width), TT_MIN(y + 2, p->height)};
}

#define FOR_EACH_PIXEL(x, y, in) \
    for (int y = (in).top; (y) < (in).bottom; (y)++) \
        for (int x = (in).left; (x) < (in).right; (x)++)

/* How far `level` lies above the range of one channel in that area, or below it if negative. */
static int beyond(const pair *p, int level, const uint8_t *channel, area near)
{
    int low = 255, high = 0;
    FOR_EACH_PIXEL (x, y, near) {
        int other = channel[3 * index_of(p, x, y)];
        low = TT_MIN(low, other);
        high = TT_MAX(high, other);
    }
    return level > high ? level - high : level < low ? level - low : 0;
}

/* The part of b - a that no edge explains which has moved by a pixel. */
static int unexplained(const pair *p, int x, int y, size_t channel)
{
    size_t at = 3 * index_of(p, x, y) + channel;
    if (p->a[at] == p->b[at])
        return 0;
    int gained = beyond(p, p->b[at], p->a + channel, around(p, x, y));
    int lost = -beyond(p, p->a[at], p->b + channel, around(p, x, y));
    return abs(gained) > abs(lost) ? gained : lost;
}

/* A Gaussian, with zeros outside the picture. Each value is spread out, since most are zero. */
static void blur(const pair *p, float *values, float *scratch)
{
    float weights[2 * BLUR_RADIUS + 1];
    for (int i = -BLUR_RADIUS; i <= BLUR_RADIUS; i++)
        weights[i + BLUR_RADIUS] = (float)(exp(-i * i / (2 * SIGMA * SIGMA)) / (SIGMA * sqrt(2 * M_PI)));
    area all = {0, 0, p->width, p->height};
    size_t size = index_of(p, 0, p->height) * sizeof *values;
    memset(scratch, 0, size);
    FOR_EACH_PIXEL (x, y, all) {
        float value = values[index_of(p, x, y)];
        for (int to = TT_MAX(x - BLUR_RADIUS, 0); value != 0 && to <= x + BLUR_RADIUS && to < p->width; to++)
            scratch[index_of(p, to, y)] += value * weights[to - x + BLUR_RADIUS];
    }
    memset(values, 0, size);
    FOR_EACH_PIXEL (x, y, all) {
        float value = scratch[index_of(p, x, y)];
        for (int to = TT_MAX(y - BLUR_RADIUS, 0); value != 0 && to <= y + BLUR_RADIUS && to < p->height; to++)
            values[index_of(p, x, to)] += value * weights[to - y + BLUR_RADIUS];
    }
}

/* Returns the largest blurred difference of one channel, and marks its streaks. `planes` has room for three of floats.
 * An edge that has only moved counts half, so that one tie between black and white stays well below a blot. */
static double blur_channel(const pair *p, size_t channel, float *planes, bool *in_streak)
{
    area all = {0, 0, p->width, p->height};
    size_t count = index_of(p, 0, p->height);
    float *whole = planes, *rest = planes + count, largest = 0;
    FOR_EACH_PIXEL (x, y, all) {
        size_t i = index_of(p, x, y);
        whole[i] = (float)(p->b[3 * i + channel] - p->a[3 * i + channel]);
        rest[i] = (float)unexplained(p, x, y, channel);
    }
    blur(p, whole, planes + 2 * count);
    for (size_t i = 0; i < count; i++)
        in_streak[i] |= fabsf(rest[i]) > STREAK_CONTRAST && fabsf(whole[i]) > STREAK_BLURRED && rest[i] * whole[i] > 0;
    blur(p, rest, planes + 2 * count);
    for (size_t i = 0; i < count; i++) {
        float seen = TT_MIN(fabsf(whole[i]), fabsf(whole[i] + rest[i]) / 2);
        largest = TT_MAX(largest, seen);
    }
    return largest;
}

/* Clears the marks. `queue` has room for every pixel. */
static size_t longest_streak(const pair *p, bool *in_streak, uint32_t *queue)
{
    size_t longest = 0;
    for (size_t first = 0; first < index_of(p, 0, p->height); first++) {
        size_t count = in_streak[first];
        queue[0] = (uint32_t)first;
        in_streak[first] = false;
        for (size_t next = 0; next < count; next++) {
            area near = around(p, (int)queue[next] % p->width, (int)queue[next] / p->width);
            FOR_EACH_PIXEL (x, y, near) {
                if (in_streak[index_of(p, x, y)])
                    queue[count++] = (uint32_t)index_of(p, x, y);
                in_streak[index_of(p, x, y)] = false;
            }
        }
        longest = TT_MAX(longest, count);
    }
    return longest;
}

/* Each difference is clamped, so that a few large ones do not count as a tint. A channel that is at the same end of its
 * range in both pictures may hide one, and is left out. */
static double tint_in(const pair *p, area tile, size_t channel)
{
    int sum = 0, count = 0;
    FOR_EACH_PIXEL (x, y, tile) {
        int a = p->a[3 * index_of(p, x, y) + channel], b = p->b[3 * index_of(p, x, y) + channel];
        sum += TT_MAX(-TINT_CLAMP, TT_MIN(b - a, TINT_CLAMP));
        count += a != b || (a != 0 && a != 255);
    }
    return (double)abs(sum) / TT_MAX(count, FEWEST_TINTED_PIXELS);
}

typedef struct {
    double by_move[3][3]; /* the sum of the differences, with the middle one for no move */
} misfits;

/* Returns how many pixels differ. */
static int add_misfits(const pair *p, area inner, int dx, int dy, double *sum)
{
    int total = 0, differing = 0;
    FOR_EACH_PIXEL (x, y, inner) {
        const uint8_t *a = p->a + 3 * index_of(p, x, y), *b = p->b + 3 * index_of(p, x + dx, y + dy);
        int misfit = 0;
        for (size_t channel = 0; channel < 3; channel++)
            misfit += TT_MAX(abs(a[channel] - b[channel]) - ROUNDING, 0);
        total += misfit;
        differing += misfit > 0;
    }
    *sum += total;
    return differing;
}

/* A move has to fit better than the opposite one too. Dithering follows the framebuffer, so turning gives it another
 * phase, which a move either way makes up for. */
static double gain_by_shift(const misfits *sums)
{
    double gain = 0;
    for (size_t y = 0; y < 3; y++)
        for (size_t x = 0; x < 3; x++)
            if (x != 1 || y != 1)
                gain = fmax(gain, fmin(sums->by_move[1][1], sums->by_move[2 - y][2 - x]) /
                                      (sums->by_move[y][x] + SHIFT_EVIDENCE));
    return gain;
}

/* Adds to the sums of the whole picture. The tile has a result of its own only if half of it differs, since a
 * single edge that has moved may be a tie. */
static double shift_in(const pair *p, area tile, misfits *whole)
{
    area inner = {TT_MAX(tile.left, 1), TT_MAX(tile.top, 1), TT_MIN(tile.right, p->width - 1),
                  TT_MIN(tile.bottom, p->height - 1)};
    misfits own = {0};
    bool is_dense = false;
    for (int dy = -1; dy <= 1; dy++) {
        for (int dx = -1; dx <= 1; dx++) {
            int differing = add_misfits(p, inner, dx, dy, &own.by_move[dy + 1][dx + 1]);
            is_dense |= !dx && !dy && differing >= TILE_SIDE * TILE_SIDE / 2;
            whole->by_move[dy + 1][dx + 1] += own.by_move[dy + 1][dx + 1];
        }
    }
    return is_dense ? gain_by_shift(&own) : 0;
}

static void measure_tiles(const pair *p, tt_unlikeness *found)
{
    misfits whole = {0};
    for (int top = 0; top < p->height; top += TILE_SIDE) {
        for (int left = 0; left < p->width; left += TILE_SIDE) {
            area tile = {left, top, TT_MIN(left + TILE_SIDE, p->width), TT_MIN(top + TILE_SIDE, p->height)};
            found->shift = fmax(found->shift, shift_in(p, tile, &whole));
            for (size_t channel = 0; channel < 3; channel++)
                found->tint = fmax(found->tint, tint_in(p, tile, channel));
        }
    }
    found->shift = fmax(found->shift, gain_by_shift(&whole));
}

/* The mean of each 2x2 pixels. That removes most dithering, which would hide a shift or a tint. */
static void soften(const pair *p, const uint8_t *from, uint8_t *to)
{
    area all = {0, 0, p->width, p->height};
    FOR_EACH_PIXEL (x, y, all) {
        int right = TT_MIN(x + 1, p->width - 1), below = TT_MIN(y + 1, p->height - 1);
        for (size_t channel = 0; channel < 3; channel++) {
            int sum = from[3 * index_of(p, x, y) + channel] + from[3 * index_of(p, right, y) + channel] +
                      from[3 * index_of(p, x, below) + channel] + from[3 * index_of(p, right, below) + channel];
            to[3 * index_of(p, x, y) + channel] = (uint8_t)((sum + 2) / 4);
        }
    }
}

bool tt_measure_unlikeness(tt_unlikeness *found, const tt_picture *a, const tt_picture *b, tt_error *error)
{
    pair p = {a->pixels, b->pixels, (int)a->extent.width, (int)a->extent.height};
    size_t count = index_of(&p, 0, p.height);
    *found = (tt_unlikeness){0};
    if (!memcmp(a->pixels, b->pixels, 3 * count))
        return true;
    float *planes = tt_allocate(count, 3 * sizeof *planes, error);
    bool *in_streak = tt_allocate(count, sizeof *in_streak, error);
    uint32_t *queue = tt_allocate(count, sizeof *queue, error);
    uint8_t *softened = tt_allocate(count, 6, error);
    if (planes && in_streak && queue && softened) {
        for (size_t channel = 0; channel < 3; channel++)
            found->blurred = fmax(found->blurred, blur_channel(&p, channel, planes, in_streak));
        found->streak = (double)longest_streak(&p, in_streak, queue);
        soften(&p, p.a, softened);
        soften(&p, p.b, softened + 3 * count);
        measure_tiles(&(pair){softened, softened + 3 * count, p.width, p.height}, found);
    }
    free(planes);
    free(in_streak);
    free(queue);
    free(softened);
    return !error->status;
}
