/* The spaces with angles: LCh and OkLCh, HSI and SCT. */
#pragma once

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
