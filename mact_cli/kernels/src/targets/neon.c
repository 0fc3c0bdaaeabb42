/* The kernel for 64-bit ARM: 4 pixels a step. */
#include "core.h"

#ifdef __aarch64__
#include <arm_neon.h>

#define KERNEL mact_neon
#define EXACT 0
#define LANES 4
#include "simd/vector.h"

typedef I Mask;

INLINE V mad(V a, V b, V c) { return vfmaq_f32(c, a, b); }
/* As on x86, a quiet NaN in `a` gives `b`. No stage relies on what a NaN in `b` gives. */
INLINE V minimum(V a, V b) { return vminnmq_f32(a, b); }
INLINE V maximum(V a, V b) { return vmaxnmq_f32(a, b); }
INLINE V square_root(V x) { return vsqrtq_f32(x); }
INLINE Mask less(V a, V b) { return a < b; }
INLINE Mask at_most(V a, V b) { return a <= b; }
INLINE Mask equal(V a, V b) { return a == b; }
INLINE V choose(Mask mask, V yes, V no) { return vbslq_f32((U)mask, yes, no); }
INLINE unsigned lanes_of(Mask mask) { return vaddvq_u32((U)mask & (U){1, 2, 4, 8}); }
INLINE V gather(const real *table, I index) {
    return (V){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}

INLINE U larger_bits(U a, U b) { return vmaxq_u32(a, b); }
INLINE int any_above(U a, U b) { return vmaxvq_u32(vcgtq_u32(a, b)) != 0; }

static const I LANE = {0, 1, 2, 3};

/* The first `count` bytes of a vector: 4, 8, 12 or 16. Nothing beyond them is touched. */
INLINE uint8x16_t load_bytes(const char *from, size_t count) {
    uint64_t head = 0, tail = 0;
    memcpy(&head, from, count < 8 ? count : 8);
    if (count > 8) memcpy(&tail, from + 8, count - 8);
    return vcombine_u8(vcreate_u8(head), vcreate_u8(tail));
}

/* A byte for each lane. The index's other bytes lie beyond the table, and so give zeros. */
INLINE V widen_bytes(uint8x16_t bytes, I index) {
    return to_real((I)vqtbl1q_u8(bytes, (uint8x16_t)(index - 256)));
}

INLINE V widen_words(uint16x4_t words) { return to_real((I)vmovl_u16(words)); }

INLINE V widen_u8(const char *from) { return widen_bytes(load_bytes(from, LANES), LANE); }
INLINE V widen_u16(const char *from) {
    return widen_words((uint16x4_t)vld1_u8((const uint8_t *)from));
}

INLINE uint16x4_t to_words(I x) { return vmovn_u32((U)x); }

INLINE void narrow_u8(char *to, I x) {
    uint8x8_t bytes = vqtbl1_u8((uint8x16_t)x, (uint8x8_t){0, 4, 8, 12});
    memcpy(to, &bytes, LANES);
}

INLINE void narrow_u16(char *to, I x) { vst1_u8((uint8_t *)to, (uint8x8_t)to_words(x)); }

INLINE Triple split3(Triple samples) {
    V a = samples.x, b = samples.y, c = samples.z;
    return (Triple){{a[0], a[3], b[2], c[1]}, {a[1], b[0], b[3], c[2]}, {a[2], b[1], c[0], c[3]}};
}

INLINE Triple join3(Triple color) {
    V x = color.x, y = color.y, z = color.z;
    return (Triple){{x[0], y[0], z[0], x[1]}, {y[1], z[1], x[2], y[2]}, {z[2], x[3], y[3], z[3]}};
}

INLINE Pair unzip(V a, V b) { return (Pair){vuzp1q_f32(a, b), vuzp2q_f32(a, b)}; }
INLINE Pair zip(V a, V b) { return (Pair){vzip1q_f32(a, b), vzip2q_f32(a, b)}; }

INLINE Triple load_rgb8(const char *from) {
    uint8x16_t bytes = load_bytes(from, 3 * LANES);
    return (Triple){widen_bytes(bytes, LANE * 3), widen_bytes(bytes, LANE * 3 + 1),
                    widen_bytes(bytes, LANE * 3 + 2)};
}

#define HAS_STORE_RGB8
INLINE void store_rgb8(char *to, I red, I green, I blue) {
    uint8x16_t pixels = (uint8x16_t)vsliq_n_s32(vsliq_n_s32(red, green, 8), blue, 16);
    uint8x16_t bytes = vqtbl1q_u8(pixels, (uint8x16_t){0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14});
    uint32_t tail = ((U)bytes)[2];
    vst1_u8((uint8_t *)to, vget_low_u8(bytes));
    memcpy(to + 8, &tail, sizeof tail);
}

/* ld3 and st3 part and interleave three channels on their way. They take any address. */
#define HAS_STRUCTURED_ACCESS
INLINE Triple load_rgb16(const char *from) {
    uint16x4x3_t words = vld3_u16((const void *)from);
    return (Triple){widen_words(words.val[0]), widen_words(words.val[1]),
                    widen_words(words.val[2])};
}

INLINE void store_rgb16(char *to, I red, I green, I blue) {
    vst3_u16((void *)to, ((uint16x4x3_t){{to_words(red), to_words(green), to_words(blue)}}));
}

INLINE Triple load_triple(const char *from) {
    float32x4x3_t floats = vld3q_f32((const void *)from);
    return (Triple){floats.val[0], floats.val[1], floats.val[2]};
}

INLINE void store_triple(char *to, Triple color) {
    vst3q_f32((void *)to, ((float32x4x3_t){{color.x, color.y, color.z}}));
}

#define HAS_BYTE_TABLES
#include "run/pipeline.h"
#endif
