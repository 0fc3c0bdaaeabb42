/* The spaces that have a hue or another angle, and the trigonometry that they need. */
#pragma once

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

/* The spaces with angles: LCh and OkLCh, HSI and SCT. */

STAGE(to_polar, Arctan) {
    const Arctan k = *constants;
    EACH_VECTOR(i, block) {
        V a = block->plane[1][i], b = block->plane[2][i], chroma = square_root(mad(a, a, b * b));
        block->plane[1][i] = chroma;
        block->plane[2][i] = or_undefined(hue_angle(b, a, &k), chroma, &k);
    }
}

STAGE(from_polar, Sine) {
    const Sine k = *constants;
    EACH_VECTOR(i, block) {
        V chroma = block->plane[1][i];
        Pair direction = cosine_and_sine(block->plane[2][i], &k);
        block->plane[1][i] = chroma * direction.first;
        block->plane[2][i] = chroma * direction.second;
    }
}

/* HSI and SCT take the samples unscaled, so that the differences of integers are exact. */
CONSTANTS(Reshape, {
    Arctan angle;
    /* What turns the sum (HSI) or the length (SCT) of the samples into its channel. */
    real scale;
    real has_residuals;
});

INLINE V spread_of(Triple rgb) {
    V lowest = least(rgb);
    return (rgb.x - lowest) + (rgb.y - lowest) + (rgb.z - lowest);
}

/* R - G and B - G. */
INLINE Pair steps_of(Triple rgb) { return (Pair){rgb.x - rgb.y, rgb.z - rgb.y}; }

INLINE Pair steps_at(const Block *block, int i, const Reshape *k) {
    Pair steps = steps_of(color_at(block, i));
    if (!k->has_residuals) return steps;
    Pair rest = steps_of((Triple){block->plane[3][i], block->plane[4][i], block->plane[5][i]});
    return (Pair){steps.first + rest.first, steps.second + rest.second};
}

INLINE Triple hsi_with_hue(Triple rgb, Pair steps, V hue, const Reshape *k) {
    V sum = rgb.x + rgb.y + rgb.z;
    hue = or_undefined(hue, absolute(steps.first) + absolute(steps.second), &k->angle);
    return (Triple){hue, ratio(spread_of(rgb), sum), sum * k->scale};
}

INLINE Triple hsi_of(Triple rgb, Pair steps, const Reshape *k) {
    V across = steps.second * (real)-sqrt(3.0), along = mad(steps.first, splat(2), -steps.second);
    return hsi_with_hue(rgb, steps, hue_angle(across, along, &k->angle), k);
}

STAGE(to_hsi, Reshape) {
    const Reshape k = *constants;
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i);
        Pair steps = steps_at(block, i, &k);
        set_color(block, i, hsi_of(rgb, steps, &k));
        if (!k.has_residuals) continue;
        /* Closer to grey than this, even the residuals hold too few digits. */
        V size = absolute(steps.first) + absolute(steps.second);
        keep_only(block, i, equal(size, splat(0)) | less(rgb.y * FLT_EPSILON, size));
    }
}

STAGE(from_hsi, Sine) {
    const Sine k = *constants;
    EACH_VECTOR(i, block) {
        Triple hsi = color_at(block, i);
        Pair direction = cosine_and_sine(hsi.x, &k);
        V shared = direction.first * (real)-0.5, apart = direction.second * (real)sqrt(0.75);
        Triple waves = {direction.first, shared + apart, shared - apart};
        V reach = hsi.y * hsi.z / -least(waves);
        set_color(block, i,
                  (Triple){mad(waves.x, reach, hsi.z), mad(waves.y, reach, hsi.z),
                           mad(waves.z, reach, hsi.z)});
    }
}

INLINE Triple sct_of(Triple rgb, const Reshape *k) {
    V from_red = quarter_angle(rgb.y, rgb.x, &k->angle);
    V off_squared = mad(rgb.x, rgb.x, rgb.y * rgb.y);
    V off_axis = square_root(off_squared), length = square_root(mad(rgb.z, rgb.z, off_squared));
    V from_blue = quarter_angle(off_axis, rgb.z, &k->angle);
    return (Triple){length * k->scale, or_undefined(from_blue, length, &k->angle),
                    or_undefined(from_red, off_axis, &k->angle)};
}

STAGE(to_sct, Reshape) {
    const Reshape k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, sct_of(color_at(block, i), &k));
}

STAGE(from_sct, Sine) {
    const Sine k = *constants;
    EACH_VECTOR(i, block) {
        Triple sct = color_at(block, i);
        Pair from_blue = cosine_and_sine(sct.y, &k), from_red = cosine_and_sine(sct.z, &k);
        V off_axis = sct.x * from_blue.second;
        set_color(block, i,
                  (Triple){off_axis * from_red.first, off_axis * from_red.second,
                           sct.x * from_blue.first});
    }
}

/* HSV and HSL, whose hue is a place on a hexagon. Nothing in them is approximated. */

/* Like HSI, they take the samples unscaled, so that the differences of integers are exact. */
CONSTANTS(Hexagon, {
    real turn, largest, undefined;
    /* The sample that stands for 1, and what turns the top sample (HSV) or the sum of the top and
     * the bottom (HSL) into the third channel. */
    real unit, scale;
    real has_residuals;
});

/* The hue and the chroma. Adding one amount to all three samples changes neither. */
INLINE Pair hue_and_chroma(Triple rgb, const Hexagon *k) {
    V top = greatest(rgb), chroma = top - least(rgb);
    Mask is_red = equal(rgb.x, top), is_green = equal(rgb.y, top);
    V across = choose(is_red, rgb.y - rgb.z, choose(is_green, rgb.z - rgb.x, rgb.x - rgb.y));
    V red = choose(less(rgb.y, rgb.z), splat(6), splat(0));
    V sixths = across / chroma + choose(is_red, red, choose(is_green, splat(2), splat(4)));
    V hue = minimum(sixths * (k->turn / 6), splat(k->largest));
    return (Pair){choose(equal(chroma, splat(0)), splat(k->undefined), hue), chroma};
}

INLINE Triple hsv_of(Triple rgb, Pair hue_chroma, const Hexagon *k) {
    V top = greatest(rgb);
    return (Triple){hue_chroma.first, ratio(hue_chroma.second, top), top * k->scale};
}

/* `headroom` is how far each sample lies below white, which is exact where it matters. */
INLINE Triple hsl_of(Triple rgb, Triple headroom, Pair hue_chroma, const Hexagon *k) {
    V sum = greatest(rgb) + least(rgb), span = minimum(sum, greatest(headroom) + least(headroom));
    return (Triple){hue_chroma.first, ratio(hue_chroma.second, span), sum * k->scale};
}

INLINE Triple headroom_of(Triple rgb, const Hexagon *k) {
    return (Triple){k->unit - rgb.x, k->unit - rgb.y, k->unit - rgb.z};
}

/* Float64 samples: the residuals in the spare planes keep the digits of near-greys. */
INLINE void hexagon_with_residuals(Block *block, const Hexagon *k, int is_hsl) {
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i), room = headroom_of(rgb, k);
        Triple rest = {block->plane[3][i], block->plane[4][i], block->plane[5][i]};
        Triple steps = {(rgb.x - rgb.y) + (rest.x - rest.y), splat(0),
                        (rgb.z - rgb.y) + (rest.z - rest.y)};
        room = (Triple){room.x - rest.x, room.y - rest.y, room.z - rest.z};
        Pair hue_chroma = hue_and_chroma(steps, k);
        Triple color = is_hsl ? hsl_of(rgb, room, hue_chroma, k) : hsv_of(rgb, hue_chroma, k);
        color.y = minimum(color.y, splat(1));
        set_color(block, i, color);
        /* Closer to grey than this, even the residuals hold too few digits. */
        V chroma = hue_chroma.second;
        Mask is_served = equal(chroma, splat(0)) | less(rgb.y * FLT_EPSILON, chroma);
        keep_only(block, i, is_served & at_most(splat(0), is_hsl ? least(room) : splat(0)));
    }
}

STAGE(to_hsv, Hexagon) {
    const Hexagon k = *constants;
    if (k.has_residuals) {
        hexagon_with_residuals(block, &k, 0);
        return;
    }
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i);
        set_color(block, i, hsv_of(rgb, hue_and_chroma(rgb, &k), &k));
    }
}

STAGE(to_hsl, Hexagon) {
    const Hexagon k = *constants;
    if (k.has_residuals) {
        hexagon_with_residuals(block, &k, 1);
        return;
    }
    EACH_VECTOR(i, block) {
        Triple rgb = color_at(block, i);
        set_color(block, i, hsl_of(rgb, headroom_of(rgb, &k), hue_and_chroma(rgb, &k), &k));
    }
}

CONSTANTS(Sixth, { real angle; });

/* The hue in sixths of a turn, from 0 to 6. Rounding may leave it just outside, which is harmless.
 */
INLINE V sixths_of(V hue, const Sixth *k) {
    V sixths = hue / k->angle;
#if EXACT
    return sixths - 6 * floor(sixths / 6);
#else
    /* The guard has left at most two turns either way. */
    V turns = to_real(to_int(mad(sixths, splat(1.0f / 6), splat(2)))) - 2;
    return mad(turns, splat(-6), sixths);
#endif
}

/* Each sample lies below the top by a share of the chroma, which the hue gives. */
INLINE Triple rgb_on_hexagon(V hue, V top, V chroma, const Sixth *k) {
    V sixths = sixths_of(hue, k);
    Triple lack = {2 - absolute(sixths - 3), absolute(sixths - 2) - 1, absolute(sixths - 4) - 1};
    V zero = splat(0), one = splat(1);
    return (Triple){mad(-chroma, clamp(lack.x, zero, one), top),
                    mad(-chroma, clamp(lack.y, zero, one), top),
                    mad(-chroma, clamp(lack.z, zero, one), top)};
}

INLINE Triple rgb_of_hsv(Triple hsv, const Sixth *k) {
    return rgb_on_hexagon(hsv.x, hsv.z, hsv.y * hsv.z, k);
}

INLINE Triple rgb_of_hsl(Triple hsl, const Sixth *k) {
    V reach = hsl.y * minimum(hsl.z, 1 - hsl.z);
    return rgb_on_hexagon(hsl.x, hsl.z + reach, reach + reach, k);
}

STAGE(from_hsv, Sixth) {
    const Sixth k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, rgb_of_hsv(color_at(block, i), &k));
}

STAGE(from_hsl, Sixth) {
    const Sixth k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, rgb_of_hsl(color_at(block, i), &k));
}
