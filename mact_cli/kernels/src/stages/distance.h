/* Colour differences. Planes 0-2 hold one colour and planes 3-5 the other, and the last stage
 * leaves their distance in plane 0.
 *
 * No angle is ever computed. A hue is kept as its cosine and sine, of which the formulas' waves are
 * polynomials. The two colours meet in plain products, never fused ones, so that swapping them
 * changes no bit of a symmetric formula, and equal colours give exactly 0.
 */
#pragma once
#include "stages/hues.h"

/* Keeps 0/0 away from greys, whose hue has no weight. */
#define NEARLY_ZERO ((real)1e-30)

INLINE V length_of(V x, V y) { return square_root(mad(x, x, y * y)); }

INLINE V polynomial_at(V x, const real *terms, int count) {
    V sum = splat(terms[count - 1]);
    IN_STEP(term, count - 1) sum = mad(sum, x, splat(terms[count - 2 - term]));
    return sum;
}

/* Infinity becomes NaN, as in a conversion. */
INLINE V root_or_nan(V square) { return square_root(square + (square - square)); }

/* Two points of the a-b plane, each stretched to the product of their chromas. */
typedef struct {
    V first_chroma, second_chroma;
    Pair sum, step;
    /* The formulas' delta H, squared. This form does not cancel for close hues. */
    V hue_step_squared;
} HuePair;

INLINE HuePair hue_pair(V a1, V b1, V a2, V b2) {
    V c1 = length_of(a1, b1), c2 = length_of(a2, b2);
    Pair first = {a1 * c2, b1 * c2}, second = {a2 * c1, b2 * c1};
    Pair sum = {second.first + first.first, second.second + first.second};
    Pair step = {second.first - first.first, second.second - first.second};
    V chord_squared = mad(step.first, step.first, step.second * step.second);
    return (HuePair){c1, c2, sum, step, chord_squared / mad(c1, c2, splat(NEARLY_ZERO))};
}

INLINE HuePair hue_pair_at(const Block *block, int i) {
    return hue_pair(block->plane[1][i], block->plane[2][i], block->plane[4][i], block->plane[5][i]);
}

CONSTANTS(Euclidean, {
    real scale;
});

STAGE(euclidean, Euclidean) {
    EACH_VECTOR(i, block) {
        V sum = splat(0);
        IN_STEP(c, 3) {
            V step = block->plane[c][i] - block->plane[3 + c][i];
            sum = mad(step, step, sum);
        }
        block->plane[0][i] = root_or_nan(sum) * constants->scale;
    }
}

/* kL, kC and kH. */
CONSTANTS(Weights, {
    real lightness, chroma, hue;
});

/* The end of CIE94 and CMC, given the tolerance in each of L, C and H. */
INLINE V within_tolerances(const Block *block, int i, HuePair hues, Triple tolerance,
                           const Weights *k) {
    V in_lightness = (block->plane[3][i] - block->plane[0][i]) / (tolerance.x * k->lightness);
    V in_chroma = (hues.second_chroma - hues.first_chroma) / (tolerance.y * k->chroma);
    V hue_tolerance = tolerance.z * k->hue;
    V sum = hues.hue_step_squared / (hue_tolerance * hue_tolerance);
    return root_or_nan(mad(in_lightness, in_lightness, mad(in_chroma, in_chroma, sum)));
}

CONSTANTS(Cie94, {
    Weights weights;
    real chroma_slope, hue_slope;
});

STAGE(cie94, Cie94) {
    const Cie94 k = *constants;
    EACH_VECTOR(i, block) {
        HuePair hues = hue_pair_at(block, i);
        V one = splat(1), chroma = hues.first_chroma;
        Triple tolerance = {one, mad(chroma, splat(k.chroma_slope), one),
                            mad(chroma, splat(k.hue_slope), one)};
        block->plane[0][i] = within_tolerances(block, i, hues, tolerance, &k.weights);
    }
}

/* Each pair is a direction in the a-b plane. */
CONSTANTS(Cmc, {
    Weights weights;
    /* The hues from 164 to 345 degrees lie on the positive side of either of these. */
    real after_start[2], before_end[2];
    /* Scaled by the size of the wave: for those hues, and for the rest. */
    real inner_wave[2], outer_wave[2];
});

INLINE V along(const real *direction, V a, V b) {
    return mad(a, splat(direction[0]), b * direction[1]);
}

STAGE(cmc, Cmc) {
    const Cmc k = *constants;
    EACH_VECTOR(i, block) {
        Triple first = color_at(block, i);
        HuePair hues = hue_pair_at(block, i);
        V one = splat(1), chroma = hues.first_chroma, a = first.y, b = first.z;
        Mask is_inner =
            at_most(splat(0), maximum(along(k.after_start, a, b), along(k.before_end, a, b)));
        V wave = choose(is_inner, along(k.inner_wave, a, b), along(k.outer_wave, a, b));
        V by_hue = choose(is_inner, splat((real)0.56), splat((real)0.36)) +
                   absolute(wave) / (chroma + NEARLY_ZERO);
        V square = chroma * chroma, share = square / square_root(mad(square, square, splat(1900)));

        V lightness = first.x * (real)0.040975 / mad(first.x, splat((real)0.01765), one);
        Triple tolerance;
        tolerance.x = choose(less(first.x, splat(16)), splat((real)0.511), lightness);
        tolerance.y = chroma * (real)0.0638 / mad(chroma, splat((real)0.0131), one) + (real)0.638;
        tolerance.z = tolerance.y * mad(share, by_hue - one, one);
        block->plane[0][i] = within_tolerances(block, i, hues, tolerance, &k.weights);
    }
}

/* CIEDE2000 is four stages, since the CPU overlaps the turns of short loops better than those of
 * one long chain of roots and quotients.
 *
 * On the same float32 colours it is within 2e-4 of float64, away from the formula's own jump at
 * opposite hues. Held by tests/engine/run/test_distance.py. */

/* C^7 / (C^7 + 25^7), given twice the chroma. The clamp keeps the power a normal float. */
INLINE V vividness_squared(V twice_chroma) {
    V x = clamp(twice_chroma * (real)0.02, splat((real)1e-4), splat((real)1e4));
    V square = x * x, power = (square * square) * (square * x);
    return power / (power + 1);
}

/* Stretches both a, and leaves the lightness term, squared, in plane 0. */
STAGE(de2000_stretch, Weights) {
    const Weights k = *constants;
    EACH_VECTOR(i, block) {
        V a1 = block->plane[1][i], a2 = block->plane[4][i];
        V chromas = length_of(a1, block->plane[2][i]) + length_of(a2, block->plane[5][i]);
        V stretch = mad(square_root(vividness_squared(chromas)), splat(-0.5), splat(1.5));
        block->plane[1][i] = a1 * stretch;
        block->plane[4][i] = a2 * stretch;

        V l1 = block->plane[0][i], l2 = block->plane[3][i];
        V off_middle = mad(l1 + l2, splat(0.5), splat(-50)), square = off_middle * off_middle;
        V root = square_root(square + 20);
        V term = (l2 - l1) * root / (mad(square, splat((real)0.015), root) * k.lightness);
        block->plane[0][i] = term * term;
    }
}

/* Planes 1-5 become delta C, delta H times its own size, twice the mean chroma, and a vector
 * towards the mean hue. */
STAGE(de2000_hues, Weights) {
    EACH_VECTOR(i, block) {
        V a1 = block->plane[1][i], b1 = block->plane[2][i];
        V a2 = block->plane[4][i], b2 = block->plane[5][i], zero = splat(0);
        HuePair hues = hue_pair(a1, b1, a2, b2);
        /* Positive if the second hue lies ahead. Of opposite hues, the one below 180 is behind. */
        V cross = a1 * b2 - a2 * b1, tie = choose(equal(b1, b2), a1 - a2, b1 - b2);
        V way = choose(equal(cross, zero), tie, cross);
        block->plane[1][i] = hues.second_chroma - hues.first_chroma;
        block->plane[2][i] = with_sign_of(hues.hue_step_squared, way);
        block->plane[3][i] = hues.first_chroma + hues.second_chroma;
        /* The sum points there, and so does the step once it is turned. Where one of them
         * vanishes, the other is at its longest. */
        block->plane[4][i] = hues.sum.first + with_sign_of(hues.step.second, way);
        block->plane[5][i] = hues.sum.second - with_sign_of(hues.step.first, way);
    }
}

CONSTANTS(HueWaves, {
    /* T is the first polynomial of the hue's cosine, plus its sine times the second. */
    real even[5], odd[4];
    /* The cosine and sine of 275 degrees. */
    real blue[2];
    /* The eighth root of the bell around that hue, in 1 - cos, up to `bell_end`. The bell then
     * errs by 7e-8, and is itself below 5e-7 beyond the end. */
    real bell[5], bell_end;
    /* sin(60 x degrees) on [0, 1], to 2e-8: the coefficients of x, x^3 and so on. */
    real sine[4];
});

INLINE V rotation_sine(V cosine, V sine, const HueWaves *k) {
#if EXACT
    (void)k;
    V hue = atan2(sine, cosine) * (360 / TAU), off_blue = ((hue < 0 ? hue + 360 : hue) - 275) / 25;
    return sin(TAU / 6 * exp(-off_blue * off_blue));
#else
    V off_blue = minimum(1 - along(k->blue, cosine, sine), splat(k->bell_end));
    V bell = polynomial_at(off_blue, k->bell, 5);
    IN_STEP(doubling, 3) bell *= bell;
    /* The formula's bell does not reach around past 360 degrees. */
    bell = choose(less(sine, splat(0)), bell, splat(0));
    return polynomial_at(bell * bell, k->sine, 4) * bell;
#endif
}

/* Planes 4 and 5 become T, and the sine in the rotation term. */
STAGE(de2000_waves, HueWaves) {
    EACH_VECTOR(i, block) {
        V x = block->plane[4][i], y = block->plane[5][i];
        V scale = 1 / square_root(mad(x, x, mad(y, y, splat(NEARLY_ZERO))));
        V cosine = x * scale, sine = y * scale;
        block->plane[4][i] = mad(sine, polynomial_at(cosine, constants->odd, 4),
                                 polynomial_at(cosine, constants->even, 5));
        block->plane[5][i] = rotation_sine(cosine, sine, constants);
    }
}

STAGE(de2000_sum, Weights) {
    const Weights k = *constants;
    EACH_VECTOR(i, block) {
        V one = splat(1), chromas = block->plane[3][i], hue_step = block->plane[2][i];
        V chroma_tolerance = mad(chromas, splat((real)(0.045 / 2)), one) * k.chroma;
        V hue_tolerance = mad(chromas * block->plane[4][i], splat((real)(0.015 / 2)), one) * k.hue;
        V in_chroma = block->plane[1][i] / chroma_tolerance;
        V in_hue_squared = absolute(hue_step) / (hue_tolerance * hue_tolerance);
        V turned = with_sign_of(square_root(vividness_squared(chromas) * in_hue_squared), hue_step);
        V with_rotation = mad(block->plane[5][i] * -2, turned, in_chroma);
        V sum = mad(in_chroma, with_rotation, in_hue_squared + block->plane[0][i]);
        block->plane[0][i] = root_or_nan(sum);
    }
}
