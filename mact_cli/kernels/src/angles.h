/* Arctangent, sine and cosine, in any unit of angle. */
#define ARCTAN_TERMS 7
#define SINE_TERMS 5

CONSTANTS(Arctan, {
    real turn;
    /* The largest float32 that is in range: below a turn for a hue, else within a quarter. */
    real largest;
    real undefined;
    /* atan(x) on [0, 1] in this unit: the coefficients of x, x^3 and so on. */
    real arctan[ARCTAN_TERMS];
});

CONSTANTS(Sine, {
    real turns_per_unit;
    /* sin(2 pi x) on [0, 1/4], likewise. */
    real sine[SINE_TERMS];
});

#if EXACT
#define TAU (2 * acos(-1.0))

INLINE V hue_angle(V y, V x, const Arctan *k) {
    V angle = atan2(y, x) * (k->turn / TAU);
    return minimum(angle < 0 ? angle + k->turn : angle + 0.0, k->largest);
}

/* Only this kernel meets negative samples, whose angles lie beyond the quarter. */
INLINE V quarter_angle(V y, V x, const Arctan *k) {
    V angle = atan2(y, x) * (k->turn / TAU);
    return x >= 0 ? minimum(angle, k->largest) : angle;
}

INLINE Pair cosine_and_sine(V angle, const Sine *k) {
    V radians = angle * (k->turns_per_unit * TAU);
    return (Pair){cos(radians), sin(radians)};
}
#else
INLINE V odd_polynomial(V x, const real *coefficients, int terms) {
    V square = x * x, sum = splat(coefficients[terms - 1]);
    for (int term = terms - 2; term >= 0; term--) sum = mad(sum, square, splat(coefficients[term]));
    return sum * x;
}

/* For y, x >= 0. The polynomial errs by 2.5e-7 radians. With rounding, a whole hue errs by less
 * than 1e-6 radians: the largest measured is 7.4e-7, at 5.50946925. Held by
 * tests/kernels/test_bounds.py. */
INLINE V first_quadrant(V y, V x, real quarter, const Arctan *k) {
    V slope = minimum(y, x) / maximum(maximum(y, x), splat(SMALLEST));
    V angle = odd_polynomial(slope, k->arctan, ARCTAN_TERMS);
    return choose(less(x, y), quarter - angle, angle);
}

INLINE V quarter_angle(V y, V x, const Arctan *k) { return first_quadrant(y, x, k->largest, k); }

INLINE V hue_angle(V y, V x, const Arctan *k) {
    V angle = first_quadrant(absolute(y), absolute(x), k->turn / 4, k);
    angle = choose(less(x, splat(0)), k->turn / 2 - angle, angle);
    return minimum(choose(less(y, splat(0)), k->turn - angle, angle), splat(k->largest));
}

/* Absolute error within two turns of zero: below 1.5e-6. The polynomial has 5.3e-9 of it, and most
 * comes from rounding the angle to turns. The largest measured is 8.9e-7, at 12.4722309 radians
 * without FMA. Held by tests/kernels/test_bounds.py. */
INLINE Pair cosine_and_sine(V angle, const Sine *k) {
    /* Adding this leaves a float no bits for a fraction, and so rounds it. */
    const real rounder = 1.5f * (1 << 23);
    V whole = mad(angle, splat(k->turns_per_unit), splat(rounder)) - rounder;
    V turns = mad(angle, splat(k->turns_per_unit), -whole), size = absolute(turns);
    V to_quarter = 0.25f - size;
    V sine = odd_polynomial(minimum(size, 0.5f - size), k->sine, SINE_TERMS);
    return (Pair){odd_polynomial(to_quarter, k->sine, SINE_TERMS), with_sign_of(sine, turns)};
}
#endif

INLINE V or_undefined(V angle, V radius, const Arctan *k) {
    return choose(equal(radius, splat(0)), splat(k->undefined), angle);
}
