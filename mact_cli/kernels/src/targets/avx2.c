/* The kernel for AVX2 with FMA and F16C: 8 pixels a step. */
#include "core.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,f16c"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,f16c")
#endif

#define KERNEL mact_avx2
#define EXACT 0
#define LANES 8
#include "simd/vector.h"

typedef I Mask;

INLINE V mad(V a, V b, V c) { return _mm256_fmadd_ps(a, b, c); }
INLINE V minimum(V a, V b) { return _mm256_min_ps(a, b); }
INLINE V maximum(V a, V b) { return _mm256_max_ps(a, b); }
INLINE V square_root(V x) { return _mm256_sqrt_ps(x); }
INLINE Mask less(V a, V b) { return a < b; }
INLINE Mask at_most(V a, V b) { return a <= b; }
INLINE Mask equal(V a, V b) { return a == b; }
INLINE V choose(Mask mask, V yes, V no) { return _mm256_blendv_ps(no, yes, (V)mask); }
INLINE unsigned lanes_of(Mask mask) { return (unsigned)_mm256_movemask_ps((V)mask); }
INLINE V gather(const real *table, I index) {
    return _mm256_i32gather_ps(table, (__m256i)index, 4);
}

static const I LANE = {0, 1, 2, 3, 4, 5, 6, 7};

#define HAS_PERMUTE
INLINE V permute(V x, I index) { return _mm256_permutevar8x32_ps(x, (__m256i)index); }

INLINE V pick(V a, V b, I index) {
    return choose((Mask)((U)index << 28), permute(b, index), permute(a, index));
}

INLINE U larger_bits(U a, U b) { return (U)_mm256_max_epu32((__m256i)a, (__m256i)b); }
INLINE int any_above(U a, U b) { return lanes_of(larger_bits(a, b) == b) != 0xff; }

INLINE V widen_u8(const char *from) {
    return to_real((I)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)from)));
}

INLINE V widen_u16(const char *from) {
    return to_real((I)_mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)from)));
}

INLINE __m128i to_words(I x) {
    return _mm_packus_epi32(_mm256_castsi256_si128((__m256i)x),
                            _mm256_extracti128_si256((__m256i)x, 1));
}

INLINE void narrow_u8(char *to, I x) {
    __m128i words = to_words(x);
    _mm_storel_epi64((void *)to, _mm_packus_epi16(words, words));
}

INLINE void narrow_u16(char *to, I x) { _mm_storeu_si128((void *)to, to_words(x)); }

#define HAS_FLOAT16
INLINE V widen_f16(const char *from) { return _mm256_cvtph_ps(_mm_loadu_si128((const void *)from)); }

INLINE void narrow_f16(char *to, V x) {
    _mm_storeu_si128((void *)to, _mm256_cvtps_ph(x, _MM_FROUND_TO_NEAREST_INT));
}

/* Left to the compiler, vectors of eight doubles pass through the stack. */
#define HAS_FLOAT64
INLINE V round_f64(const char *from) {
    return _mm256_set_m128(_mm256_cvtpd_ps((__m256d)load(from + sizeof(V))),
                           _mm256_cvtpd_ps((__m256d)load(from)));
}

INLINE void extend_f64(char *to, V x) {
    store(to, (V)_mm256_cvtps_pd(_mm256_castps256_ps128(x)));
    store(to + sizeof(V), (V)_mm256_cvtps_pd(_mm256_extractf128_ps(x, 1)));
}

/* Lanes 0, 3, 6 of a, lanes 1, 4, 7 of b and lanes 2, 5 of c. */
INLINE V weave(V a, V b, V c) { return _mm256_blend_ps(_mm256_blend_ps(a, b, 0x92), c, 0x24); }

INLINE Triple split3(Triple samples) {
    return (Triple){
        permute(weave(samples.x, samples.y, samples.z), LANE * 3),
        permute(weave(samples.z, samples.x, samples.y), LANE * 3 + 1),
        permute(weave(samples.y, samples.z, samples.x), LANE * 3 + 2),
    };
}

INLINE Triple join3(Triple color) {
    V x = permute(color.x, LANE * 3);
    V y = permute(color.y, (LANE - 1) * 3);
    V z = permute(color.z, (LANE - 2) * 3);
    return (Triple){weave(x, y, z), weave(z, x, y), weave(y, z, x)};
}

INLINE V swap_middle(V x) { return (V)_mm256_permute4x64_pd((__m256d)x, 0xd8); }

INLINE Pair unzip(V a, V b) {
    return (Pair){swap_middle(_mm256_shuffle_ps(a, b, 0x88)),
                  swap_middle(_mm256_shuffle_ps(a, b, 0xdd))};
}

INLINE Pair zip(V a, V b) {
    a = swap_middle(a);
    b = swap_middle(b);
    return (Pair){_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)};
}

INLINE Triple load_rgb8(const char *from) {
    /* The upper half starts 4 bytes early, so that nothing past the 24 bytes is read. */
    __m256i halves =
        _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((const void *)from)),
                                _mm_loadu_si128((const void *)(from + 8)), 1);
    I red = (LANE & 3) * 3 + (LANE & 4) - 256;
    return (Triple){
        to_real((I)_mm256_shuffle_epi8(halves, (__m256i)red)),
        to_real((I)_mm256_shuffle_epi8(halves, (__m256i)(red + 1))),
        to_real((I)_mm256_shuffle_epi8(halves, (__m256i)(red + 2))),
    };
}

#define HAS_STORE_RGB8
INLINE void store_rgb8(char *to, I red, I green, I blue) {
    /* Each half gets four bytes of each channel, which are then interleaved and closed up. */
    __m256i planar = _mm256_packus_epi16(_mm256_packus_epi32((__m256i)red, (__m256i)green),
                                         _mm256_packus_epi32((__m256i)blue, (__m256i)blue));
    __m128i order = _mm_setr_epi8(0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, 0, 0, 0, 0);
    __m256i halves = _mm256_shuffle_epi8(planar, _mm256_set_m128i(order, order));
    V bytes = permute((V)halves, (I){0, 1, 2, 4, 5, 6});
    _mm_storeu_ps((float *)to, _mm256_castps256_ps128(bytes));
    _mm_storel_epi64((void *)(to + 16), _mm256_extracti128_si256((__m256i)bytes, 1));
}

/* Each half is transposed by itself, since crossing between the halves is slow. */
#define HAS_STORE_RGBA
INLINE void store_rgba(char *to, Triple color, V alpha) {
    const V fronts[] = {_mm256_unpacklo_ps(color.x, color.y), _mm256_unpackhi_ps(color.x, color.y)};
    const V backs[] = {_mm256_unpacklo_ps(color.z, alpha), _mm256_unpackhi_ps(color.z, alpha)};
    for (int pair = 0; pair < 2; pair++) {
        V even = _mm256_shuffle_ps(fronts[pair], backs[pair], 0x44);
        V odd = _mm256_shuffle_ps(fronts[pair], backs[pair], 0xee);
        store(to + pair * sizeof(V), _mm256_permute2f128_ps(even, odd, 0x20));
        store(to + (pair + 2) * sizeof(V), _mm256_permute2f128_ps(even, odd, 0x31));
    }
}

#include "run/pipeline.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
