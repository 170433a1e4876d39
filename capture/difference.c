#include "capture/difference.h"

#include <string.h>

#if defined(__x86_64__) || defined(__i386__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define LINE 64 /* four pieces */

static unsigned compare_plainly(const uint8_t *a, const uint8_t *b, size_t size)
{
    unsigned bits = 0;
    for (size_t at = 0; at < size; at += TT_PIECE_SIZE)
        bits |= (unsigned)(memcmp(a + at, b + at, size - at < TT_PIECE_SIZE ? size - at : TT_PIECE_SIZE) != 0)
                << at / TT_PIECE_SIZE;
    return bits;
}

static inline void mark_line(tt_piece_mask *mask, size_t at, unsigned bits)
{
    mask->words[at / TT_PIECE_SIZE / 64] |= (uint64_t)bits << at / TT_PIECE_SIZE % 64;
}

/* Each of these marks whole lines, and returns how far it got. */

#if defined(__x86_64__) || defined(__i386__)

__attribute__((target("avx2"))) static size_t compare_avx2(const uint8_t *a, const uint8_t *b, size_t size,
                                                           tt_piece_mask *mask)
{
    size_t at = 0;
    for (; size - at >= LINE; at += LINE) {
        unsigned equal = 0; /* a bit for each 8 bytes */
        for (unsigned half = 0; half < 2; half++) {
            __m256i same = _mm256_cmpeq_epi64(_mm256_loadu_si256((const __m256i *)(a + at) + half),
                                              _mm256_loadu_si256((const __m256i *)(b + at) + half));
            equal |= (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(same)) << half * 4;
        }
        unsigned pairs = ~(equal & equal >> 1) & 0x55;
        pairs = (pairs | pairs >> 1) & 0x33;
        mark_line(mask, at, (pairs | pairs >> 2) & 0x0F);
    }
    return at;
}

static size_t compare_vectors(const uint8_t *a, const uint8_t *b, size_t size, tt_piece_mask *mask)
{
    return __builtin_cpu_supports("avx2") ? compare_avx2(a, b, size, mask) : 0;
}

#elif defined(__aarch64__)

static size_t compare_vectors(const uint8_t *a, const uint8_t *b, size_t size, tt_piece_mask *mask)
{
    const uint32x4_t weights = {1, 2, 4, 8};
    size_t at = 0;
    for (; size - at >= LINE; at += LINE) {
        uint32x4_t changed[4];
        for (size_t i = 0; i < 4; i++)
            changed[i] = vreinterpretq_u32_u8(veorq_u8(vld1q_u8(a + at + i * 16), vld1q_u8(b + at + i * 16)));
        uint32x4_t pieces = vpmaxq_u32(vpmaxq_u32(changed[0], changed[1]), vpmaxq_u32(changed[2], changed[3]));
        mark_line(mask, at, vaddvq_u32(vandq_u32(vtstq_u32(pieces, pieces), weights)));
    }
    return at;
}

#else

static size_t compare_vectors(TT_UNUSED const uint8_t *a, TT_UNUSED const uint8_t *b, TT_UNUSED size_t size,
                              TT_UNUSED tt_piece_mask *mask)
{
    return 0;
}

#endif

bool tt_find_differences(const uint8_t *a, const uint8_t *b, size_t size, tt_piece_mask *mask)
{
    /* The C library is fastest at the usual answer. */
    if (!memcmp(a, b, size))
        return false;
    *mask = (tt_piece_mask){{0}};
    for (size_t at = compare_vectors(a, b, size, mask); at < size; at += LINE)
        mark_line(mask, at, compare_plainly(a + at, b + at, size - at < LINE ? size - at : LINE));
    return true;
}

/* The first piece from `piece` on whose bit is not `skipped`'s. */
static size_t find_piece(const tt_piece_mask *mask, size_t piece, uint64_t skipped)
{
    for (; piece < sizeof mask->words * 8; piece = (piece | 63) + 1) {
        uint64_t rest = (mask->words[piece / 64] ^ skipped) >> piece % 64;
        if (rest)
            return piece + (size_t)__builtin_ctzll(rest);
    }
    return piece;
}

bool tt_next_difference(const tt_piece_mask *mask, size_t size, size_t *begin, size_t *end)
{
    size_t first = find_piece(mask, (*begin + TT_PIECE_SIZE - 1) / TT_PIECE_SIZE, 0);
    size_t after = find_piece(mask, first, UINT64_MAX) * TT_PIECE_SIZE;
    *begin = first * TT_PIECE_SIZE;
    *end = after < size ? after : size;
    return *begin < size;
}
