/* HSV and HSL, whose hue is a place on a hexagon. Nothing in them is approximated. */
#pragma once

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
