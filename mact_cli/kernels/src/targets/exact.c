/* The same stages, one pixel a step in float64, with libm in place of the approximants. */
#define KERNEL mact_exact
#define EXACT 1
#define LANES 1
#include "simd/vector.h"

typedef int Mask;

INLINE V mad(V a, V b, V c) { return a * b + c; }
INLINE V minimum(V a, V b) { return a < b ? a : b; }
INLINE V maximum(V a, V b) { return a > b ? a : b; }
INLINE V square_root(V x) { return sqrt(x); }
INLINE Mask less(V a, V b) { return a < b; }
INLINE Mask at_most(V a, V b) { return a <= b; }
INLINE Mask equal(V a, V b) { return a == b; }
INLINE V choose(Mask mask, V yes, V no) { return mask ? yes : no; }
INLINE unsigned lanes_of(Mask mask) { return (unsigned)mask & 1; }
INLINE V gather(const real *table, I index) { return table[index]; }

INLINE V widen_u8(const char *from) { return (uint8_t)*from; }

INLINE V widen_u16(const char *from) {
    uint16_t word;
    memcpy(&word, from, sizeof word);
    return word;
}

INLINE void narrow_u8(char *to, I x) { *to = (char)x; }

INLINE void narrow_u16(char *to, I x) {
    uint16_t word = (uint16_t)x;
    memcpy(to, &word, sizeof word);
}

INLINE Triple split3(Triple samples) { return samples; }
INLINE Triple join3(Triple color) { return color; }
INLINE Pair unzip(V a, V b) { return (Pair){a, b}; }
INLINE Pair zip(V a, V b) { return (Pair){a, b}; }

INLINE Triple load_rgb8(const char *from) {
    return (Triple){widen_u8(from), widen_u8(from + 1), widen_u8(from + 2)};
}

#include "run/pipeline.h"
