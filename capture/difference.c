#include "capture/difference.h"

#include <string.h>

#include "format/util/error.h"

#if defined(__x86_64__) || defined(__i386__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define LINE TT_LINE_SIZE /* four pieces */

static inline void mark_line(tt_piece_mask *mask, size_t at, unsigned bits)
{
    mask->words[at / TT_PIECE_SIZE / 64] |= (uint64_t)bits << at / TT_PIECE_SIZE % 64;
}

/* Each stream_lines copies whole lines, and returns how far it got. With a mask, it marks what has changed. */

#if defined(__x86_64__) || defined(__i386__)

__attribute__((target("avx2"))) static size_t stream_avx2(uint8_t *copy, const uint8_t *mapped, size_t size,
                                                          tt_piece_mask *mask)
{
    size_t at = 0;
    for (; size - at >= LINE; at += LINE) {
        /* The processor's own prefetching stops at the end of a page. */
        __builtin_prefetch((const void *)((uintptr_t)mapped + at + TT_LARGEST_COMPARISON));
        __builtin_prefetch((const void *)((uintptr_t)copy + at + TT_LARGEST_COMPARISON));
        __m256i *old = (__m256i *)(copy + at);
        __m256i low = _mm256_stream_load_si256((const __m256i *)(mapped + at));
        __m256i high = _mm256_stream_load_si256((const __m256i *)(mapped + at) + 1);
        if (mask) {
            __m256i same_low = _mm256_cmpeq_epi64(low, _mm256_loadu_si256(old));
            __m256i same_high = _mm256_cmpeq_epi64(high, _mm256_loadu_si256(old + 1));
            unsigned equal = (unsigned)(_mm256_movemask_pd(_mm256_castsi256_pd(same_low)) |
                                        _mm256_movemask_pd(_mm256_castsi256_pd(same_high)) << 4); /* by 8 bytes */
            if (equal == 0xFF)
                continue;
            unsigned pairs = ~(equal & equal >> 1) & 0x55;
            pairs = (pairs | pairs >> 1) & 0x33;
            mark_line(mask, at, (pairs | pairs >> 2) & 0x0F);
        }
        _mm256_storeu_si256(old, low);
        _mm256_storeu_si256(old + 1, high);
    }
    return at;
}

/* VMOVNTDQA needs an aligned address. */
static size_t stream_lines(uint8_t *copy, const uint8_t *mapped, size_t size, tt_piece_mask *mask)
{
    return __builtin_cpu_supports("avx2") && (uintptr_t)mapped % sizeof(__m256i) == 0
               ? stream_avx2(copy, mapped, size, mask)
               : 0;
}

#elif defined(__aarch64__)

static inline uint8x16x2_t load_pair(const uint8_t *mapped)
{
    uint8x16_t first, second;
    __asm__ volatile("ldnp %q0, %q1, %2" : "=w"(first), "=w"(second) : "Q"(*(const uint8_t(*)[32])mapped));
    return (uint8x16x2_t){{first, second}};
}

static inline uint32x4_t changed_bits(uint8x16_t piece, const uint8_t *old)
{
    return vreinterpretq_u32_u8(veorq_u8(piece, vld1q_u8(old)));
}

static size_t stream_lines(uint8_t *copy, const uint8_t *mapped, size_t size, tt_piece_mask *mask)
{
    const uint32x4_t weights = {1, 2, 4, 8};
    size_t at = 0;
    for (; size - at >= LINE; at += LINE) {
        uint8_t *old = copy + at;
        uint8x16x2_t low = load_pair(mapped + at), high = load_pair(mapped + at + 32);
        if (mask) {
            uint32x4_t pieces =
                vpmaxq_u32(vpmaxq_u32(changed_bits(low.val[0], old), changed_bits(low.val[1], old + 16)),
                           vpmaxq_u32(changed_bits(high.val[0], old + 32), changed_bits(high.val[1], old + 48)));
            unsigned bits = vaddvq_u32(vandq_u32(vtstq_u32(pieces, pieces), weights));
            if (!bits)
                continue;
            mark_line(mask, at, bits);
        }
        vst1q_u8(old, low.val[0]);
        vst1q_u8(old + 16, low.val[1]);
        vst1q_u8(old + 32, high.val[0]);
        vst1q_u8(old + 48, high.val[1]);
    }
    return at;
}

#else

static size_t stream_lines(TT_UNUSED uint8_t *copy, TT_UNUSED const uint8_t *mapped, TT_UNUSED size_t size,
                           TT_UNUSED tt_piece_mask *mask)
{
    return 0;
}

#endif

void tt_read_mapped(uint8_t *copy, const uint8_t *mapped, size_t size)
{
    size_t done = stream_lines(copy, mapped, size, NULL);
    memcpy(copy + done, mapped + done, size - done);
}

bool tt_update_copy(uint8_t *copy, const uint8_t *mapped, size_t size, tt_piece_mask *mask)
{
    *mask = (tt_piece_mask){{0}};
    size_t done = stream_lines(copy, mapped, size, mask);
    if (done < size) {
        uint8_t rest[TT_LARGEST_COMPARISON];
        memcpy(rest + done, mapped + done, size - done);
        for (size_t at = done; at < size; at += TT_PIECE_SIZE)
            mark_line(mask, at, memcmp(rest + at, copy + at, TT_MIN(size - at, (size_t)TT_PIECE_SIZE)) != 0);
        memcpy(copy + done, rest + done, size - done);
    }
    uint64_t any = 0;
    for (size_t i = 0; i < TT_COUNT(mask->words); i++)
        any |= mask->words[i];
    return any != 0;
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
