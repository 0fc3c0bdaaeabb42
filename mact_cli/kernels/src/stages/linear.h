/* Matrices, and the algebra of the Cartesian spaces. Constants come from the definitions. */
#pragma once

CONSTANTS(Scale, {
    real factor[3];
});

STAGE(scale, Scale) {
    const Scale k = *constants;
    for (int c = 0; c < 3; c++)
        EACH_VECTOR(i, block) block->plane[c][i] *= k.factor[c];
}

CONSTANTS(Matrix, {
    real row[3][3];
});

/* For rows that sum to 1. Working on differences keeps every grey exactly neutral. */
INLINE Triple mixed(Triple color, const Matrix *k) {
    V xy = color.x - color.y, zy = color.z - color.y, xz = color.x - color.z;
    return (Triple){
        mad(-xy, splat(k->row[0][1]), mad(-xz, splat(k->row[0][2]), color.x)),
        mad(xy, splat(k->row[1][0]), mad(zy, splat(k->row[1][2]), color.y)),
        mad(xz, splat(k->row[2][0]), mad(-zy, splat(k->row[2][1]), color.z)),
    };
}

STAGE(mix, Matrix) {
    const Matrix k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, mixed(color_at(block, i), &k));
}

/* From the lightnesses of X, Y and Z. */
CONSTANTS(Lab, {
    real a_gain, b_gain;
});

INLINE Triple lab_of(Triple color, const Lab *k) {
    return (Triple){color.y, (color.x - color.y) * k->a_gain, (color.y - color.z) * k->b_gain};
}

STAGE(to_lab, Lab) {
    const Lab k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, lab_of(color_at(block, i), &k));
}

/* The way back, with the reciprocal gains. */
INLINE Triple lightnesses_of(Triple lab, const Lab *k) {
    return (Triple){mad(lab.y, splat(k->a_gain), lab.x), lab.x,
                    mad(-lab.z, splat(k->b_gain), lab.x)};
}

STAGE(from_lab, Lab) {
    const Lab k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, lightnesses_of(color_at(block, i), &k));
}

/* Two opponent axes and a lightness, each a weighted sum of (first - middle, last - middle). */
CONSTANTS(Axes, {
    real weight[3][2];
});

STAGE(to_axes, Axes) {
    const Axes k = *constants;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        V first = color.x - color.y, last = color.z - color.y, sums[3];
        for (int c = 0; c < 3; c++) {
            V start = c == 0 ? color.y : splat(0);
            sums[c] = mad(first, splat(k.weight[c][0]), mad(last, splat(k.weight[c][1]), start));
        }
        set_color(block, i, (Triple){sums[0], sums[1], sums[2]});
    }
}

/* The way back: each root is the lightness plus a weighted sum of the two axes. */
STAGE(from_axes, Axes) {
    const Axes k = *constants;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        for (int c = 0; c < 3; c++)
            block->plane[c][i] =
                mad(color.y, splat(k.weight[c][0]), mad(color.z, splat(k.weight[c][1]), color.x));
    }
}

/* y = x > knee ? (scale x + shift)^3 : slope x */
CONSTANTS(Cube, {
    real first_plane, plane_count;
    real shift, scale, knee, slope;
});

INLINE V cubed(V x, const Cube *k) {
    V root = mad(x, splat(k->scale), splat(k->shift));
    return choose(less(splat(k->knee), x), root * root * root, x * k->slope);
}

STAGE(cube, Cube) {
    const Cube k = *constants;
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++)
        EACH_VECTOR(i, block) block->plane[c][i] = cubed(block->plane[c][i], &k);
}

CONSTANTS(Copy, {
    real from_plane, to_plane;
});

STAGE(copy, Copy) {
    const V *from = block->plane[(int)constants->from_plane];
    V *to = block->plane[(int)constants->to_plane];
    EACH_VECTOR(i, block) to[i] = from[i];
}

/* 13 u'n and 13 v'n, and the shares of X and Z in the white's X + 15 Y + 3 Z. */
CONSTANTS(Luv, {
    real u_gain, v_gain, x_share, z_share;
});

INLINE Triple luv_of(Triple color, V lightness, const Luv *k) {
    V x_step = color.x - color.y;
    V excess = mad(x_step, splat(k->x_share), (color.z - color.y) * k->z_share);
    V gain = ratio(lightness, color.y + excess);
    return (Triple){lightness, gain * k->u_gain * (x_step - excess),
                    gain * k->v_gain * (0 - excess)};
}

/* From relative XYZ, with L* in plane 3. */
STAGE(to_luv, Luv) {
    const Luv k = *constants;
    EACH_VECTOR(i, block) set_color(block, i, luv_of(color_at(block, i), block->plane[3][i], &k));
}

/* To relative XYZ, with Y in plane 3. */
STAGE(from_luv, Luv) {
    const Luv k = *constants;
    real per_u = 1 / k.u_gain, per_v = 1 / k.v_gain, per_z = 1 / k.z_share;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        V y = block->plane[3][i], u = color.y * per_u, v = color.z * per_v;
        V gain = ratio(y, color.x + v), x_step = gain * (u - v);
        set_color(block, i, (Triple){y + x_step, y, y - mad(gain, v, x_step * k.x_share) * per_z});
        /* Far beyond real blues v' nears 0, and the sum above cancels. */
        if (!EXACT) keep_only(block, i, at_most(absolute(v), 4 * absolute(color.x + v)));
    }
}
