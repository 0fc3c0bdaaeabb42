/* The forms of Celebi, Kingravi and Celiker: one approximant of a chosen degree a function.
 *
 * The error is the approximant's own `max_error`, which `mact fit` prints, plus float32 rounding.
 * tests/engine/resolve/test_degrees.py holds these stages to the same approximants in float64.
 */
#pragma once
#if !EXACT
#include "stages/hues.h"

/* Its coefficients lie in the stage's table from `offset`: the numerator's, then the
 * denominator's, each from the constant term up. A polynomial has no denominator terms. */
CONSTANTS(Fit, {
    real offset, numerator_terms, denominator_terms;
    real low, high;
});

INLINE void horner(V *sums, const V *x, const real *coefficients, int terms) {
    IN_STEP(j, GROUP) sums[j] = splat(coefficients[terms - 1]);
    for (int term = terms - 2; term >= 0; term--)
        IN_STEP(j, GROUP) sums[j] = mad(sums[j], x[j], splat(coefficients[term]));
}

INLINE void approximate(V *values, const V *x, const real *coefficients, int above, int below) {
    horner(values, x, coefficients, above);
    if (!below) return;
    V denominators[GROUP];
    horner(denominators, x, coefficients + above, below);
    IN_STEP(j, GROUP) values[j] /= denominators[j];
}

typedef V Plane[BLOCK / LANES];

static void evaluate(const Stage *stage, const Fit *fit, V *restrict results, V *restrict arguments,
                     int vectors) {
    const real *coefficients = (const real *)stage->table + (int)fit->offset;
    int above = (int)fit->numerator_terms, below = (int)fit->denominator_terms;
    for (int i = vectors; i % GROUP; i++) arguments[i] = splat(fit->low);
    for (int i = 0; i < vectors; i += GROUP) {
        V values[GROUP];
        approximate(values, arguments + i, coefficients, above, below);
        IN_STEP(j, GROUP) results[i + j] = values[j];
    }
}

INLINE Mask covers(const Fit *fit, V x) { return within(x, splat(fit->low), splat(fit->high)); }

/* y = x > knee ? gain root(x) + lift : slope x */
CONSTANTS(RootByFit, {
    real first_plane, plane_count;
    real gain, lift, knee, slope;
    Fit root;
});

STAGE(root_by_fit, RootByFit) {
    const RootByFit k = *constants;
    const real *coefficients = (const real *)stage->table + (int)k.root.offset;
    const int above = (int)k.root.numerator_terms, below = (int)k.root.denominator_terms;
    const int vectors = block->vectors;
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++) {
        V *plane = block->plane[c];
        for (int i = vectors; i % GROUP; i++) plane[i] = splat(k.root.low);
        for (int i = 0; i < vectors; i += GROUP) {
            V x[GROUP], roots[GROUP];
            Mask served[GROUP];
            IN_STEP(j, GROUP) x[j] = plane[i + j];
            approximate(roots, x, coefficients, above, below);
            IN_STEP(j, GROUP) {
                V curved = mad(roots[j], splat(k.gain), splat(k.lift));
                plane[i + j] = choose(less(splat(k.knee), x[j]), curved, x[j] * k.slope);
                served[j] = at_most(x[j], splat(k.root.high));
            }
            Mask all_served = served[0];
            IN_STEP(j, GROUP) all_served &= served[j];
            if (UNLIKELY(lanes_of(all_served) != ALL_LANES))
                IN_STEP(j, GROUP) keep_only(block, i + j, served[j]);
        }
    }
}

CONSTANTS(HsiByFit, {
    Reshape shape;
    /* atan(sqrt(3) x), in the unit of the result. */
    Fit arctan;
});

STAGE(to_hsi_by_fit, HsiByFit) {
    const HsiByFit k = *constants;
    V zero = splat(0), sixth = splat(k.shape.angle.turn / 6);
    Plane places, sizes, middles, turns;
    EACH_VECTOR(i, block) {
        Pair steps = steps_at(block, i, &k.shape);
        V red = steps.first, blue = steps.second;
        Mask lacks_blue = less(blue, minimum(red, zero)), lacks_red = less(red, zero);
        Mask lacks_green = less(zero, blue);
        middles[i] = choose(lacks_blue, sixth,
                            choose(lacks_red, 3 * sixth, choose(lacks_green, 5 * sixth, zero)));
        V step = choose(lacks_blue, -red,
                        choose(lacks_red, blue, choose(lacks_green, red - blue, zero)));
        places[i] = ratio(step, spread_of((Triple){red, zero, blue}));
        sizes[i] = minimum(absolute(places[i]), splat(1));
    }
    evaluate(stage, &k.arctan, turns, sizes, block->vectors);
    EACH_VECTOR(i, block) {
        V hue =
            middles[i] + choose(equal(places[i], zero), zero, with_sign_of(turns[i], places[i]));
        hue = clamp(hue, zero, splat(k.shape.angle.largest));
        set_color(block, i,
                  hsi_with_hue(color_at(block, i), steps_at(block, i, &k.shape), hue, &k.shape));
    }
}

CONSTANTS(SctByFit, {
    Reshape shape;
    /* 2 asin(x / sqrt(2)), acos(x), atan(x) and pi/2 - atan(x), in the unit of the result. */
    Fit arcsin, arccos, shallow, steep;
});

STAGE(to_sct_by_fit, SctByFit) {
    const SctByFit k = *constants;
    const Arctan *unit = &k.shape.angle;
    V zero = splat(0), quarter = splat(unit->largest), smallest = splat(SMALLEST);
    Plane lengths, cosines, chords, slopes, near_blue, far_from_blue, shallow, steep;
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i);
        V off_squared = mad(rgb.x, rgb.x, rgb.y * rgb.y);
        V length = lengths[i] = square_root(mad(rgb.z, rgb.z, off_squared));
        cosines[i] = rgb.z / maximum(length, smallest);
        /* sqrt(1 - B / L), without its cancellation near the blue axis. */
        chords[i] = square_root(off_squared / maximum(length * (length + rgb.z), smallest));
        slopes[i] = minimum(rgb.x, rgb.y) / maximum(maximum(rgb.x, rgb.y), smallest);
    }
    evaluate(stage, &k.arcsin, near_blue, chords, block->vectors);
    evaluate(stage, &k.arccos, far_from_blue, cosines, block->vectors);
    evaluate(stage, &k.shallow, shallow, slopes, block->vectors);
    evaluate(stage, &k.steep, steep, slopes, block->vectors);
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i);
        Mask is_shallow = less(rgb.y, rgb.x), lacks_red = equal(rgb.x, zero);
        V from_blue = choose(less(cosines[i], splat(0.5)), far_from_blue[i], near_blue[i]);
        V from_red = choose(is_shallow, shallow[i], choose(lacks_red, quarter, steep[i]));
        set_color(block, i,
                  (Triple){lengths[i] * k.shape.scale,
                           or_undefined(clamp(from_blue, zero, quarter), lengths[i], unit),
                           or_undefined(clamp(from_red, zero, quarter), rgb.x + rgb.y, unit)});
        keep_only(block, i,
                  (is_shallow & covers(&k.shallow, slopes[i])) | lacks_red |
                      (at_most(rgb.x, rgb.y) & covers(&k.steep, slopes[i])));
    }
}
#endif
