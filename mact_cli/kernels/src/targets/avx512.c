/* The kernel for AVX-512 (F, BW, DQ, VL): 16 pixels a step. */
#include "core.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,fma"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,fma")
#endif

#define KERNEL mact_avx512
#define EXACT 0
#define LANES 16
#include "simd/vector.h"

typedef __mmask16 Mask;

INLINE V mad(V a, V b, V c) { return _mm512_fmadd_ps(a, b, c); }
INLINE V minimum(V a, V b) { return _mm512_min_ps(a, b); }
INLINE V maximum(V a, V b) { return _mm512_max_ps(a, b); }
INLINE V square_root(V x) { return _mm512_sqrt_ps(x); }
INLINE Mask less(V a, V b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
INLINE Mask at_most(V a, V b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
INLINE Mask equal(V a, V b) { return _mm512_cmp_ps_mask(a, b, _CMP_EQ_OQ); }
INLINE V choose(Mask mask, V yes, V no) { return _mm512_mask_blend_ps(mask, no, yes); }
INLINE unsigned lanes_of(Mask mask) { return mask; }
INLINE V gather(const real *table, I index) {
    return _mm512_i32gather_ps((__m512i)index, table, 4);
}

static const I LANE = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

INLINE V pick(V a, V b, I index) { return _mm512_permutex2var_ps(a, (__m512i)index, b); }

#define HAS_PERMUTE
INLINE V permute(V x, I index) { return _mm512_permutexvar_ps((__m512i)index, x); }
INLINE U larger_bits(U a, U b) { return (U)_mm512_max_epu32((__m512i)a, (__m512i)b); }
INLINE int any_above(U a, U b) { return _mm512_cmpgt_epu32_mask((__m512i)a, (__m512i)b) != 0; }

INLINE V widen_u8(const char *from) {
    return to_real((I)_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)from)));
}

INLINE V widen_u16(const char *from) {
    return to_real((I)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)from)));
}

INLINE void narrow_u8(char *to, I x) {
    _mm_storeu_si128((void *)to, _mm512_cvtepi32_epi8((__m512i)x));
}

INLINE void narrow_u16(char *to, I x) {
    _mm256_storeu_si256((void *)to, _mm512_cvtepi32_epi16((__m512i)x));
}

#define HAS_FLOAT16
INLINE V widen_f16(const char *from) {
    return _mm512_cvtph_ps(_mm256_loadu_si256((const void *)from));
}

INLINE void narrow_f16(char *to, V x) {
    _mm256_storeu_si256((void *)to, _mm512_cvtps_ph(x, _MM_FROUND_TO_NEAREST_INT));
}

#define HAS_FLOAT64
INLINE V round_f64(const char *from) {
    __m512 low = _mm512_castps256_ps512(_mm512_cvtpd_ps((__m512d)load(from)));
    return _mm512_insertf32x8(low, _mm512_cvtpd_ps((__m512d)load(from + sizeof(V))), 1);
}

INLINE void extend_f64(char *to, V x) {
    store(to, (V)_mm512_cvtps_pd(_mm512_castps512_ps256(x)));
    store(to + sizeof(V), (V)_mm512_cvtps_pd(_mm512_extractf32x8_ps(x, 1)));
}

INLINE V every_third(Triple samples, int first) {
    I index = LANE * 3 + first;
    V head = pick(samples.x, samples.y, index);
    return _mm512_mask_permutexvar_ps(head, first == 2 ? 0xfc00 : 0xf800, (__m512i)index,
                                      samples.z);
}

INLINE Triple split3(Triple samples) {
    return (Triple){every_third(samples, 0), every_third(samples, 1), every_third(samples, 2)};
}

INLINE V interleaved(Triple color, int part) {
    I sample = LANE + part * LANES, pixel = sample / 3, channel = sample % 3;
    I index = pixel + channel * LANES;
    return _mm512_mask_permutexvar_ps(pick(color.x, color.y, index), (Mask)(0x24924 >> part),
                                      (__m512i)index, color.z);
}

INLINE Triple join3(Triple color) {
    return (Triple){interleaved(color, 0), interleaved(color, 1), interleaved(color, 2)};
}

INLINE Pair unzip(V a, V b) { return (Pair){pick(a, b, LANE * 2), pick(a, b, LANE * 2 + 1)}; }

INLINE Pair zip(V a, V b) {
    I index = (LANE >> 1) + (LANE & 1) * LANES;
    return (Pair){pick(a, b, index), pick(a, b, index + LANES / 2)};
}

INLINE Triple load_rgb8(const char *from) {
    /* Give each 128-bit lane its four pixels, then spread one channel's bytes over it. */
    __m512i packed = _mm512_maskz_loadu_epi32(0x0fff, from);
    __m512i lanes = _mm512_permutexvar_epi32((__m512i)(LANE - (LANE >> 2)), packed);
    I red = (LANE & 3) * 3 - 256;
    return (Triple){
        to_real((I)_mm512_shuffle_epi8(lanes, (__m512i)red)),
        to_real((I)_mm512_shuffle_epi8(lanes, (__m512i)(red + 1))),
        to_real((I)_mm512_shuffle_epi8(lanes, (__m512i)(red + 2))),
    };
}

#include "run/pipeline.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
