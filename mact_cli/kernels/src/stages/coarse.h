/* sRGB's curve to 8-bit Lab, and back. A result that is rounded to a code needs far fewer digits, so
 * each way is one stage of short polynomials, in units that save the multiplications between steps.
 *
 * Before rounding, either way errs by less than 0.05 of a code. Held, for all 2^24 inputs, by
 * tests/engine/run/test_integer_forms.py.
 */
#pragma once
#include "stages/curves.h"
#include "stages/guards.h"
#include "stages/linear.h"

#if !EXACT
#define COARSE_CURVE_TERMS 5
#define COARSE_ROOT_TERMS 5
#define COARSE_ENCODING_TERMS 7

/* Horner's rule, for `count` vectors in step. */
INLINE void polynomials(V *sums, const V *x, int count, const real *coefficients, int terms) {
    IN_STEP(j, count) sums[j] = splat(coefficients[terms - 1]);
    IN_STEP(term, terms - 1) {
        V coefficient = splat(coefficients[terms - 2 - term]);
        IN_STEP(j, count) sums[j] = mad(sums[j], x[j], coefficient);
    }
}

CONSTANTS(CoarseLab, {
    /* With t as the code or the knee, whichever is larger, light goes as code + t curve(t). */
    real knee, curve[COARSE_CURVE_TERMS];
    /* To X, Y and Z in the units of L*, so that its toe is the value itself. */
    real row[3][3], shift[3];
    /* Above the toe, L* is the table's entry for the exponent, times root(mantissa), plus lift. */
    real root[COARSE_ROOT_TERMS], lift;
    real toe_end, lowest;
});

INLINE Octaves coarse_octaves(const Stage *stage) {
    const CoarseLab *k = stage->constants;
    MAYBE_UNUSED const Power range = {.lowest = k->lowest};
    return hold_octaves(&range, stage->table, ONE_REGISTER);
}

INLINE void coarse_light(V *codes, int count, const CoarseLab *k) {
    V above[MOST_IN_STEP], sums[MOST_IN_STEP];
    IN_STEP(j, count) above[j] = maximum(codes[j], splat(k->knee));
    polynomials(sums, above, count, k->curve, COARSE_CURVE_TERMS);
    IN_STEP(j, count) codes[j] = mad(sums[j], above[j], codes[j]);
}

INLINE V coarse_row(const V *light, const CoarseLab *k, int c) {
    V sum = splat(k->shift[c]);
    IN_STEP(j, 3) sum = mad(light[j], splat(k->row[c][j]), sum);
    return sum;
}

/* The root is concave and the toe is its tangent, so L* is the smaller of the two. */
INLINE void coarse_lightness(V *x, int count, const CoarseLab *k, const Octaves *held) {
    V mantissa[MOST_IN_STEP], sums[MOST_IN_STEP], octave[MOST_IN_STEP];
    I exponent[MOST_IN_STEP];
    IN_STEP(j, count) {
#ifdef HAS_PERMUTE
        /* An exponent in the toe wraps round to some other entry, which gives more than the toe. */
        U base = (U)x[j];
#else
        U base = (U)maximum(x[j], splat(k->toe_end));
#endif
        exponent[j] = (I)(base >> 23);
        mantissa[j] = (V)((base & 0x007fffffu) | 0x3f800000u);
    }
    polynomials(sums, mantissa, count, k->root, COARSE_ROOT_TERMS);
    look_up(octave, exponent, NULL, count, held, ONE_REGISTER);
    IN_STEP(j, count) x[j] = minimum(x[j], mad(sums[j], octave[j], splat(k->lift)));
}

/* Two triples of codes to L*, Lx - L* and L* - Lz. The output's scales make a* and b* of those. */
INLINE void coarse_lab(V *samples, const CoarseLab *k, const Octaves *held) {
    V xyz[6];
    coarse_light(samples, 6, k);
    IN_STEP(j, 6) xyz[j] = coarse_row(samples + j - j % 3, k, j % 3);
    coarse_lightness(xyz, 6, k, held);
    IN_STEP(j, 2) {
        samples[3 * j] = xyz[3 * j + 1];
        samples[3 * j + 1] = xyz[3 * j] - xyz[3 * j + 1];
        samples[3 * j + 2] = xyz[3 * j + 1] - xyz[3 * j + 2];
    }
}

STAGE(to_coarse_lab, CoarseLab) {
    const CoarseLab k = *constants;
    const Octaves held = coarse_octaves(stage);
    for (int i = 0, end = block->vectors; i < end; i += 2) {
        V samples[6];
        IN_STEP(j, 6) samples[j] = block->plane[j % 3][i + j / 3];
        coarse_lab(samples, &k, &held);
        IN_STEP(j, 6) block->plane[j % 3][i + j / 3] = samples[j];
    }
}

CONSTANTS(CoarseRgb, {
    /* From the codes to the cube roots of X, Y and Z, scaled so that the curve's toe gives codes. */
    real gain[3], lift, neutral, root_knee;
    Matrix matrix;
    /* Above the knee, a code is encoding(sqrt(light)). */
    real knee, white, encoding[COARSE_ENCODING_TERMS];
    /* Light outside these counts as clipped. */
    real low, high;
});

/* A third of the cube, or below the knee, of its tangent. */
INLINE V coarse_cube(V root, const CoarseRgb *k) {
    V above = maximum(root, splat(k->root_knee));
    return above * above * mad(above, splat(-2.0f / 3), root);
}

/* Two triples of Lab's codes to those of RGB. It gives the lanes of each that were clipped. */
INLINE void coarse_rgb(V *samples, unsigned *outside, const CoarseRgb *k) {
    V roots[6], sums[6];
    IN_STEP(j, 2) {
        V *codes = samples + 3 * j, y = mad(codes[0], splat(k->gain[0]), splat(k->lift));
        V x = mad(codes[1] - k->neutral, splat(k->gain[1]), y);
        V z = mad(codes[2] - k->neutral, splat(k->gain[2]), y);
        Triple rgb =
            mixed((Triple){coarse_cube(x, k), coarse_cube(y, k), coarse_cube(z, k)}, &k->matrix);
        outside[j] = lanes_of(less(least(rgb), splat(k->low)) | less(splat(k->high), greatest(rgb)));
        codes[0] = rgb.x, codes[1] = rgb.y, codes[2] = rgb.z;
    }
    IN_STEP(j, 6) roots[j] = square_root(clamp(samples[j], splat(k->knee), splat(k->white)));
    polynomials(sums, roots, 6, k->encoding, COARSE_ENCODING_TERMS);
    IN_STEP(j, 6) samples[j] = minimum(maximum(samples[j], splat(0)), sums[j]);
}

STAGE(from_coarse_lab, CoarseRgb) {
    const CoarseRgb k = *constants;
    int64_t clipped = 0;
    for (int i = 0, end = block->vectors; i < end; i += 2) {
        V samples[6];
        unsigned outside[2];
        IN_STEP(j, 6) samples[j] = block->plane[j % 3][i + j / 3];
        coarse_rgb(samples, outside, &k);
        IN_STEP(j, 6) block->plane[j % 3][i + j / 3] = samples[j];
        IN_STEP(j, 2) clipped += count_in_use(block, i + j, outside[j]);
    }
    block->tally->clipped += clipped;
}
#endif
