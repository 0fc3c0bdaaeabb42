/* The kernel for every CPU: 4 pixels a step, with SSE2, NEON or whatever the compiler has. */
#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define KERNEL mact_baseline
#define EXACT 0
#define LANES 4
#include "simd/vector.h"

typedef I Mask;

INLINE Mask less(V a, V b) { return a < b; }
INLINE Mask at_most(V a, V b) { return a <= b; }
INLINE Mask equal(V a, V b) { return a == b; }
INLINE V choose(Mask mask, V yes, V no) { return (V)((mask & (I)yes) | (~mask & (I)no)); }

#ifdef __SSE2__
INLINE V minimum(V a, V b) { return _mm_min_ps(a, b); }
INLINE V maximum(V a, V b) { return _mm_max_ps(a, b); }
INLINE V square_root(V x) { return _mm_sqrt_ps(x); }
INLINE unsigned lanes_of(Mask mask) { return (unsigned)_mm_movemask_ps((V)mask); }
#else
/* As on x86, the second operand wins against a NaN. */
INLINE V minimum(V a, V b) { return choose(a < b, a, b); }
INLINE V maximum(V a, V b) { return choose(a > b, a, b); }
INLINE V square_root(V x) { return (V){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])}; }
INLINE unsigned lanes_of(Mask mask) {
    I bits = mask & (I){1, 2, 4, 8};
    return (unsigned)(bits[0] + bits[1] + bits[2] + bits[3]);
}
#endif

#ifdef __aarch64__
INLINE V mad(V a, V b, V c) { return vfmaq_f32(c, a, b); }
#else
INLINE V mad(V a, V b, V c) { return a * b + c; }
#endif

INLINE V gather(const real *table, I index) {
    return (V){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}

INLINE V widen_u8(const char *from) {
    const uint8_t *bytes = (const uint8_t *)from;
    return to_real((I){bytes[0], bytes[1], bytes[2], bytes[3]});
}

INLINE V widen_u16(const char *from) {
    uint16_t words[LANES];
    memcpy(words, from, sizeof words);
    return to_real((I){words[0], words[1], words[2], words[3]});
}

INLINE void narrow_u8(char *to, I x) {
    for (int lane = 0; lane < LANES; lane++) to[lane] = (char)x[lane];
}

INLINE void narrow_u16(char *to, I x) {
    uint16_t words[LANES] = {(uint16_t)x[0], (uint16_t)x[1], (uint16_t)x[2], (uint16_t)x[3]};
    memcpy(to, words, sizeof words);
}

INLINE Triple split3(Triple samples) {
    V a = samples.x, b = samples.y, c = samples.z;
    return (Triple){{a[0], a[3], b[2], c[1]}, {a[1], b[0], b[3], c[2]}, {a[2], b[1], c[0], c[3]}};
}

INLINE Triple join3(Triple color) {
    V x = color.x, y = color.y, z = color.z;
    return (Triple){{x[0], y[0], z[0], x[1]}, {y[1], z[1], x[2], y[2]}, {z[2], x[3], y[3], z[3]}};
}

INLINE Pair unzip(V a, V b) { return (Pair){{a[0], a[2], b[0], b[2]}, {a[1], a[3], b[1], b[3]}}; }
INLINE Pair zip(V a, V b) { return (Pair){{a[0], b[0], a[1], b[1]}, {a[2], b[2], a[3], b[3]}}; }

INLINE V every_third_byte(const char *from) {
    const uint8_t *bytes = (const uint8_t *)from;
    return to_real((I){bytes[0], bytes[3], bytes[6], bytes[9]});
}

INLINE Triple load_rgb8(const char *from) {
    return (Triple){every_third_byte(from), every_third_byte(from + 1), every_third_byte(from + 2)};
}

#include "run/pipeline.h"
