/* IEEE half floats, for kernels with no instructions for them. Ties round to even. */
#ifndef HAS_FLOAT16
typedef uint16_t HalfBits __attribute__((vector_size(2 * LANES)));
typedef int32_t SingleBits __attribute__((vector_size(4 * LANES)));
typedef float Singles __attribute__((vector_size(4 * LANES)));

/* The difference of the two exponent biases, in the place of a float32's exponent. */
#define REBIAS ((127 - 15) << 23)
#define DROPPED_BITS 13

INLINE SingleBits choose_bits(SingleBits mask, SingleBits yes, SingleBits no) {
    return (mask & yes) | (~mask & no);
}

INLINE V widen_f16(const char *from) {
    HalfBits halves;
    memcpy(&halves, from, sizeof halves);
    SingleBits bits = __builtin_convertvector(halves, SingleBits), size = bits & 0x7fff;
    SingleBits normal = (size << DROPPED_BITS) + REBIAS;
    SingleBits subnormal = (SingleBits)(__builtin_convertvector(size, Singles) * 0x1p-24f);
    /* Infinity and NaN have the highest exponent in either width. */
    normal += (size >= 0x7c00) & REBIAS;
    Singles x = (Singles)(choose_bits(size < 0x0400, subnormal, normal) | ((bits > size) & INT32_MIN));
#if EXACT
    return x[0];
#else
    return (V)x;
#endif
}

INLINE void narrow_f16(char *to, V x) {
#if EXACT
    SingleBits bits = (SingleBits)(Singles){(float)x};
#else
    SingleBits bits = (SingleBits)x;
#endif
    SingleBits size = bits & INT32_MAX;
    SingleBits normal = (size - REBIAS + 0xfff + (size >> DROPPED_BITS & 1)) >> DROPPED_BITS;
    /* Beside 0.5, a float32's last place is that of a subnormal half, so the sum rounds to it. */
    SingleBits subnormal = (SingleBits)((Singles)size + 0.5f) - 0x3f000000;
    SingleBits infinity_or_nan = 0x7c00 | ((size > 0x7f800000) & 0x0200);
    SingleBits half = choose_bits(size < 0x38800000, subnormal, normal);
    half = choose_bits(size >= 0x47800000, infinity_or_nan, half) | ((bits < 0) & 0x8000);
    HalfBits halves = __builtin_convertvector(half, HalfBits);
    memcpy(to, &halves, sizeof halves);
}
#endif
