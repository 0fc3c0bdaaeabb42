/* Lab colours against a gamut's table of directions. gamut/boundary.py defines the table, and
 * gamut/mapping.py has the same arithmetic in NumPy.
 *
 * For sRGB, a colour is misjudged only within a Delta E of 1 from the true surface, and a mapped
 * one ends that near it: 0.59 as measured. Held by tests/gamut/test_mapping.py.
 */
#pragma once
#if !EXACT
#include "simd/lookups.h"

CONSTANTS(Boundary, {
    /* The table has (hues + 2) rows of (elevations + 2). */
    real centre, hues, elevations, tolerance;
});

/* Stands in for the hue, and runs from 0 to 4. */
INLINE V hue_position(V a, V b) {
    return with_sign_of(a / (absolute(a) + absolute(b) + 1e-30f) + 1, -b) + 2;
}

/* Moves the origin to the centre, and gives up the colours that are not finite. Plane 3 becomes
 * each colour's distance from the centre over the surface's in the same direction. */
static void find_overshoot(const Boundary *constants, const real *table, Block *restrict block) {
    const Boundary k = *constants;
    int width = (int)k.elevations + 2;
    int32_t cells[BLOCK];
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        keep_only(block, i, less(absolute(p.x) + absolute(p.y) + absolute(p.z), splat(1e18f)));
        block->plane[0][i] -= k.centre;
        p = color_at(block, i);
        V size = absolute(p.x) + square_root(mad(p.y, p.y, p.z * p.z)) + 1e-30f;
        V row = clamp(hue_position(p.y, p.z) * (k.hues / 4), splat(0), splat(k.hues));
        V column = clamp((p.x / size + 1) * (k.elevations / 2), splat(0), splat(k.elevations));
        I cell = to_int(row) * width + to_int(column);
        memcpy(cells + i * LANES, &cell, sizeof cell);
        block->plane[3][i] = size;
        block->plane[4][i] = row - to_real(to_int(row));
        block->plane[5][i] = column - to_real(to_int(column));
    }

    /* Two loads of a pair of neighbours cost far less than four gathers. */
    real pairs[2][2 * BLOCK];
    for (int pixel = 0; pixel < block->vectors * LANES; pixel++)
        for (int side = 0; side < 2; side++)
            memcpy(&pairs[side][2 * pixel], table + cells[pixel] + side * width, 2 * sizeof(real));

    EACH_VECTOR(i, block) {
        V rows[2];
        for (int side = 0; side < 2; side++) {
            const real *from = &pairs[side][2 * i * LANES];
            Pair nodes = unzip(load(from), load(from + LANES));
            rows[side] = mad(nodes.second - nodes.first, block->plane[5][i], nodes.first);
        }
        V inverse = mad(rows[1] - rows[0], block->plane[4][i], rows[0]);
        block->plane[3][i] *= inverse;
    }
}

/* The first plane becomes the distance along the mapping line, or 0 up to the tolerance. */
STAGE(gamut_distance, Boundary) {
    V tolerance = splat(constants->tolerance);
    find_overshoot(constants, stage->table, block);
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V radius = square_root(mad(p.x, p.x, mad(p.y, p.y, p.z * p.z)));
        V distance = radius - radius / maximum(block->plane[3][i], splat(1));
        block->plane[0][i] = choose(less(tolerance, distance), distance, splat(0));
    }
}

STAGE(gamut_pull, Boundary) {
    V centre = splat(constants->centre);
    find_overshoot(constants, stage->table, block);
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V share = 1 / maximum(block->plane[3][i], splat(1));
        set_color(block, i, (Triple){mad(p.x, share, centre), p.y * share, p.z * share});
    }
}

/* Oklab, for a Lab under any white. Each matrix is by rows. */
CONSTANTS(OklabBridge, { real to_cones[9], to_oklab[9], to_roots[9], from_cones[9]; });

INLINE Triple gamut_mix(const real *m, Triple p) {
    return (Triple){mad(p.x, splat(m[0]), mad(p.y, splat(m[1]), p.z * m[2])),
                    mad(p.x, splat(m[3]), mad(p.y, splat(m[4]), p.z * m[5])),
                    mad(p.x, splat(m[6]), mad(p.y, splat(m[7]), p.z * m[8]))};
}

/* A third of the exponent gives x^(-1/3) to 4%, and three steps of Newton's method to 1e-6. */
INLINE V gamut_cube_root(V x) {
    V size = maximum(absolute(x), splat(1e-24f));
    V inverse = (V)(0x54a2fa8c - to_int(to_real((I)size) * (1.0f / 3)));
    for (int step = 0; step < 3; step++)
        inverse *= mad(size * inverse * inverse, inverse * (-1.0f / 3), splat(4.0f / 3));
    return x * inverse * inverse;
}

/* CIELAB's curve, between a tristimulus value over the white's and (L + 16) / 116. */
INLINE V gamut_lab_root(V x) {
    V line = mad(x, splat(841.0f / 108), splat(4.0f / 29));
    return choose(less(line, splat(6.0f / 29)), line, gamut_cube_root(x));
}

INLINE V gamut_lab_cube(V root) {
    V line = (root - 4.0f / 29) * (108.0f / 841);
    return choose(less(root, splat(6.0f / 29)), line, root * root * root);
}

INLINE Triple gamut_oklab(const OklabBridge *k, Triple lab) {
    V y = (lab.x + 16) * (1.0f / 116);
    Triple p = {gamut_lab_cube(mad(lab.y, splat(1.0f / 500), y)), gamut_lab_cube(y),
                gamut_lab_cube(mad(lab.z, splat(-1.0f / 200), y))};
    p = gamut_mix(k->to_cones, p);
    p = (Triple){gamut_cube_root(p.x), gamut_cube_root(p.y), gamut_cube_root(p.z)};
    return gamut_mix(k->to_oklab, p);
}

INLINE Triple gamut_lab(const OklabBridge *k, Triple oklab) {
    Triple p = gamut_mix(k->to_roots, oklab);
    p = gamut_mix(k->from_cones, (Triple){p.x * p.x * p.x, p.y * p.y * p.y, p.z * p.z * p.z});
    V x = gamut_lab_root(p.x), y = gamut_lab_root(p.y), z = gamut_lab_root(p.z);
    return (Triple){mad(y, splat(116), splat(-16)), (x - y) * 500, (y - z) * 200};
}

/* Beyond this, a colour's cube would be beyond float32. Only its direction matters by then. */
INLINE Triple gamut_bounded(Triple p) {
    V share = 1e4f / maximum(absolute(p.x) + absolute(p.y) + absolute(p.z), splat(1e4f));
    return (Triple){p.x * share, p.y * share, p.z * share};
}

/* The table is the boundary's, and from `nodes` on, the quads of gamut/nearest.py. The counts are
 * of cells. */
CONSTANTS(Nearest, {
    Boundary boundary;
    OklabBridge oklab;
    real nodes, hues, lightnesses, chromas, top_lightness, top_chroma, far_bias;
});

INLINE V gamut_cell(V place, real cells, I *cell) {
    place = clamp(place, splat(0), splat(1)) * cells;
    *cell = to_int(minimum(place, splat(cells - 1)));
    return place - to_real(*cell);
}

static void look_up_nearest(const Nearest *constants, const real *table, Block *restrict block) {
    const Nearest k = *constants;
    int to_lightness = 4 * ((int)k.chromas + 1), to_hue = to_lightness * ((int)k.lightnesses + 1);
    Blends blends;
    EACH_VECTOR(i, block) set_color(block, i, gamut_oklab(&k.oklab, color_at(block, i)));
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V chroma = square_root(mad(p.y, p.y, p.z * p.z)), inverse = 1 / (chroma + 1e-12f);
        I hue, lightness, ring;
        Cell cell = {
            gamut_cell(hue_position(p.y, p.z) * 0.25f, k.hues, &hue),
            gamut_cell(p.x * (1 / k.top_lightness), k.lightnesses, &lightness),
            gamut_cell(chroma * (1 / k.top_chroma), k.chromas, &ring),
            splat((real)to_hue), splat((real)to_lightness), splat(4),
        };
        Term terms[8];
        trilinear(cell, terms);
        note_terms(&blends, i, hue * to_hue + lightness * to_lightness + ring * 4, terms, 8);
        set_color(block, i, (Triple){p.x, p.y * inverse, p.z * inverse});
    }
    EACH_VECTOR(i, block) {
        Quads found = transposed(blend(&blends, i, table + (int)k.nodes, 8));
        V cosine = block->plane[1][i], sine = block->plane[2][i];
        set_color(block, i, (Triple){found.a, found.b * cosine - found.c * sine,
                                     found.b * sine + found.c * cosine});
    }
    EACH_VECTOR(i, block) set_color(block, i, gamut_lab(&k.oklab, color_at(block, i)));
}

/* Each colour goes towards what the table gives, and stops where it meets the surface. It may end a
 * little outside, so `gamut_pull` follows. */
STAGE(gamut_approach, Nearest) {
    V centre = splat(constants->boundary.centre);
    Triple starts[BLOCK / LANES];
    V overshoots[BLOCK / LANES];
    find_overshoot(&constants->boundary, stage->table, block);
    EACH_VECTOR(i, block) {
        block->plane[0][i] += centre;
        set_color(block, i, starts[i] = gamut_bounded(color_at(block, i)));
        overshoots[i] = block->plane[3][i];
    }
    look_up_nearest(constants, stage->table, block);
    find_overshoot(&constants->boundary, stage->table, block);
    EACH_VECTOR(i, block) {
        Triple start = starts[i], end = color_at(block, i);
        Triple move = {end.x + centre - start.x, end.y - start.y, end.z - start.z};
        V excess = clamp(overshoots[i] - 1, splat(0), splat(1e6f));
        excess *= 1 + constants->far_bias * excess;
        V share = excess / (excess + maximum(1 - block->plane[3][i], splat(1e-9f)));
        set_color(block, i,
                  (Triple){mad(move.x, share, start.x), mad(move.y, share, start.y),
                           mad(move.z, share, start.z)});
    }
}

CONSTANTS(HueTurn, {
    Boundary boundary;
    OklabBridge oklab;
    real least_chroma;
});

/* The first plane becomes the cosine of the turn in Oklab hue that `gamut_pull` would give, or 1 if
 * either end has less than the least chroma. */
STAGE(gamut_hue_turn, HueTurn) {
    const HueTurn k = *constants;
    find_overshoot(&k.boundary, stage->table, block);
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V share = 1 / maximum(block->plane[3][i], splat(1)), centre = splat(k.boundary.centre);
        Triple pulled = {mad(p.x, share, centre), p.y * share, p.z * share};
        Triple to = gamut_oklab(&k.oklab, pulled);
        Triple from = gamut_oklab(&k.oklab, gamut_bounded((Triple){p.x + centre, p.y, p.z}));
        V first = mad(from.y, from.y, from.z * from.z), second = mad(to.y, to.y, to.z * to.z);
        V cosine = mad(from.y, to.y, from.z * to.z) / square_root(first * second + 1e-30f);
        Mask is_dull = less(minimum(first, second), splat(k.least_chroma * k.least_chroma));
        block->plane[0][i] = choose(is_dull, splat(1), cosine);
    }
}
#endif
