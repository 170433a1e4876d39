#include "format/container/planes.h"

#include <string.h>

typedef uint8_t lanes __attribute__((vector_size(16), aligned(1), may_alias));

typedef struct {
    lanes a, b, c, d;
} group;

#ifdef __clang__
#define PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PICK(a, b, ...) __builtin_shuffle(a, b, (lanes){__VA_ARGS__})
#endif
#define ZIP_LOW(a, b) PICK(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23)
#define ZIP_HIGH(a, b) PICK(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31)

/* Interleaves the two halves, which rotates the six bits of each byte's position to the left by one. */
static inline void interleave(group *g)
{
    *g = (group){ZIP_LOW(g->a, g->c), ZIP_HIGH(g->a, g->c), ZIP_LOW(g->b, g->d), ZIP_HIGH(g->b, g->d)};
}

static void copy_rest(const uint8_t *from, size_t size, uint8_t *to)
{
    size_t rest = size % sizeof(group);
    memcpy(to + size - rest, from + size - rest, rest);
}

void tt_split_planes(const uint8_t *bytes, size_t size, uint8_t *planes)
{
    lanes *out = (lanes *)planes;
    const lanes *in = (const lanes *)bytes;
    for (size_t i = 0, count = size / sizeof(group); i < count; i++, in += 4) {
        group g = {in[0], in[1], in[2], in[3]};
        interleave(&g);
        interleave(&g);
        interleave(&g);
        interleave(&g);
        out[i] = g.a, out[count + i] = g.b, out[2 * count + i] = g.c, out[3 * count + i] = g.d;
    }
    copy_rest(bytes, size, planes);
}

void tt_join_planes(const uint8_t *planes, size_t size, uint8_t *bytes)
{
    lanes *out = (lanes *)bytes;
    const lanes *in = (const lanes *)planes;
    for (size_t i = 0, count = size / sizeof(group); i < count; i++, out += 4) {
        group g = {in[i], in[count + i], in[2 * count + i], in[3 * count + i]};
        interleave(&g);
        interleave(&g);
        out[0] = g.a, out[1] = g.b, out[2] = g.c, out[3] = g.d;
    }
    copy_rest(planes, size, bytes);
}
