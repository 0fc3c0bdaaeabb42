/* Stands in for the compiler's header, so that targets/avx512.c runs on a CPU with only AVX2. */
#include_next <immintrin.h>

#ifndef MACT_EMULATED_H
#define MACT_EMULATED_H
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <stdint.h>

/* What SIMDe 0.7 lacks. */
typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef uint16_t Words __attribute__((vector_size(32)));
typedef uint32_t Longs __attribute__((vector_size(64)));
#define _mm512_cvtepu8_epi32(x) __builtin_convertvector((Bytes)(x), Longs)
#define _mm512_cvtepu16_epi32(x) __builtin_convertvector((Words)(x), Longs)
#define _mm512_cvtepi32_epi8(x) ((__m128i) __builtin_convertvector((Longs)(x), Bytes))
#define _mm512_cvtepi32_epi16(x) ((__m256i) __builtin_convertvector((Longs)(x), Words))
#define _mm512_cmpgt_epu32_mask(a, b) _mm512_movepi32_mask((__m512i)((Longs)(a) > (Longs)(b)))

#define EACH_LANE(Type, value)                                       \
    ({                                                               \
        Type lanes;                                                  \
        for (int lane = 0; lane < 16; lane++) lanes[lane] = (value); \
        lanes;                                                       \
    })
#define _mm512_i32gather_ps(index, table, size) EACH_LANE(__m512, (table)[((Longs)(index))[lane]])
#define _mm512_maskz_loadu_epi32(mask, from) \
    ((__m512i)EACH_LANE(Longs, (mask) >> lane & 1 ? ((const uint32_t *)(from))[lane] : 0))

/* Half floats, by F16C, eight at a time. */
typedef union {
    __m512 floats;
    __m256 float_halves[2];
    __m256i words;
    __m128i word_halves[2];
} Halves;
#undef _mm512_cvtph_ps
#undef _mm512_cvtps_ph
#define _mm512_cvtph_ps(x)                                        \
    ({                                                            \
        Halves in = {.words = (x)}, out;                          \
        out.float_halves[0] = _mm256_cvtph_ps(in.word_halves[0]); \
        out.float_halves[1] = _mm256_cvtph_ps(in.word_halves[1]); \
        out.floats;                                               \
    })
#define _mm512_cvtps_ph(x, rounding)                                        \
    ({                                                                      \
        Halves in = {.floats = (x)}, out;                                   \
        out.word_halves[0] = _mm256_cvtps_ph(in.float_halves[0], rounding); \
        out.word_halves[1] = _mm256_cvtps_ph(in.float_halves[1], rounding); \
        out.words;                                                          \
    })
#define _mm512_extractf32x8_ps(x, half) ((Halves){.floats = (x)}.float_halves[half])
#define _mm512_cvtpd_ps(x) __builtin_convertvector((__m512d)(x), __m256)
#define _mm512_cvtps_pd(x) __builtin_convertvector((__m256)(x), __m512d)
#endif
