/* Lookup tables. Every input is clamped before it becomes an index, and NaN becomes 0.
 *
 * The error is the table's own, which `mact evaluate` measures. Rounding adds less than 5e-6 for
 * 9 nodes an axis with values in 0-1. Held by tests/engine/run/test_lookup.py.
 */
#pragma once
#if !EXACT
#include "simd/lookups.h"

/* Evenly spaced nodes: input c lies (x - low[c]) * scale[c] nodes from the first. */
CONSTANTS(Spacing, {
    real size;
    real low[3], scale[3];
});

/* The node at or below x, and the share of the way to the next. */
INLINE V locate(V x, const Spacing *k, int c, I *node) {
    V place = clamp((x - k->low[c]) * k->scale[c], splat(0), splat(k->size - 1));
    *node = to_int(minimum(place, splat(k->size - 2)));
    return place - to_real(*node);
}

/* A curve for each channel. The table holds one curve after another. */
STAGE(shaper, Spacing) {
    const Spacing k = *constants;
    for (int c = 0; c < 3; c++) {
        const real *curve = (const real *)stage->table + c * (int)k.size;
        EACH_VECTOR(i, block) {
            I node;
            V share = locate(block->plane[c][i], &k, c, &node);
            V below = gather(curve, node), above = gather(curve + 1, node);
            block->plane[c][i] =
                choose(less(share, splat(1)), mad(share, above - below, below), above);
        }
    }
}

/* A uniform grid, with blue varying fastest. Each node has `slots` quads: its value, and in the
 * caching variants the differences towards its next neighbours, in the order of `Slot`. */
CONSTANTS(Uniform, {
    Spacing spacing;
    real slots;
    /* If not 0, a second table of as many quads holds a fifth channel. */
    real has_fifth;
});

enum Slot {
    VALUE = 0,
    ALONG_R = 4,
    ALONG_G = 8,
    ALONG_B = 12,
    ALONG_RG = 16,
    ALONG_RB = 20,
    ALONG_GB = 24,
    ALONG_RGB = 28,
};

INLINE void trilinear_cached(Cell c, Term *terms) {
    V weights[] = {splat(1), c.r, c.g, c.b, c.r * c.g, c.r * c.b, c.g * c.b, c.r * c.g * c.b};
    for (int slot = VALUE; slot <= ALONG_RGB; slot += 4)
        terms[slot / 4] = (Term){splat((real)slot), weights[slot / 4]};
}

/* A triangle in the green-blue plane, swept along red. */
INLINE void prism(Cell c, Term *terms) {
    V high = maximum(c.g, c.b), low = minimum(c.g, c.b);
    terms[0] = (Term){splat(0), 1 - high};
    terms[1] = (Term){choose(less(c.g, c.b), c.to_b, c.to_g), high - low};
    terms[2] = (Term){c.to_g + c.to_b, low};
    sweep(terms, 3, c.r, c.to_r);
}

INLINE void prism_cached(Cell c, Term *terms) {
    Mask is_blue_first = less(c.g, c.b);
    V high = maximum(c.g, c.b), low = minimum(c.g, c.b);
    V first = choose(is_blue_first, splat(ALONG_B), splat(ALONG_G));
    V second = choose(is_blue_first, c.to_b + (real)ALONG_G, c.to_g + (real)ALONG_B);
    const real and_red = ALONG_RG - ALONG_G;
    terms[0] = (Term){splat(VALUE), splat(1)};
    terms[1] = (Term){first, high};
    terms[2] = (Term){second, low};
    terms[3] = (Term){splat(ALONG_R), c.r};
    terms[4] = (Term){first + and_red, high * c.r};
    terms[5] = (Term){second + and_red, low * c.r};
}

/* The base is the face across the smallest share, and the apex is the far corner. */
INLINE void pyramidal(Cell c, Term *terms) {
    V height = falling_shares(c).z;
    terms[0] = (Term){splat(0), splat(1)};
    sweep(terms, 1, of_smallest(c, c.g, c.b, c.r), of_smallest(c, c.to_g, c.to_b, c.to_r));
    sweep(terms, 2, of_smallest(c, c.b, c.r, c.g), of_smallest(c, c.to_b, c.to_r, c.to_g));
    terms[3].weight -= height;
    terms[4] = (Term){c.to_r + c.to_g + c.to_b, height};
}

INLINE void pyramidal_cached(Cell c, Term *terms) {
    V r = splat(ALONG_R), g = splat(ALONG_G), b = splat(ALONG_B);
    V u = of_smallest(c, c.g, c.b, c.r), v = of_smallest(c, c.b, c.r, c.g);
    V far_edge = c.to_r + c.to_g + c.to_b + of_smallest(c, r - c.to_r, g - c.to_g, b - c.to_b);
    terms[0] = (Term){splat(VALUE), splat(1)};
    terms[1] = (Term){of_smallest(c, g, b, r), u};
    terms[2] = (Term){of_smallest(c, b, r, g), v};
    terms[3] = (Term){of_smallest(c, splat(ALONG_GB), splat(ALONG_RB), splat(ALONG_RG)), u * v};
    terms[4] = (Term){far_edge, falling_shares(c).z};
}

INLINE void tetrahedral_cached(Cell c, Term *terms) {
    Term path[4];
    tetrahedral(c, path);
    Triple share = falling_shares(c);
    V r = splat(ALONG_R), g = splat(ALONG_G), b = splat(ALONG_B);
    V first = of_largest(c, r, g, b), last = of_smallest(c, r, g, b);
    terms[0] = (Term){splat(VALUE), splat(1)};
    terms[1] = (Term){first, share.x};
    terms[2] = (Term){path[1].offset + (r + g + b - first - last), share.y};
    terms[3] = (Term){path[2].offset + last, share.z};
}

INLINE void blend_block(Block *block, const Blends *blends, const Stage *stage, int count) {
    const real *table = stage->table;
    EACH_VECTOR(i, block) {
        Quads channels = transposed(blend(blends, i, table, count));
        set_color(block, i, (Triple){channels.a, channels.b, channels.c});
        block->plane[3][i] = channels.d;
    }
    if (!((const Uniform *)stage->constants)->has_fifth) return;
    table += stage->table_size / 2;
    EACH_VECTOR(i, block) block->plane[4][i] = transposed(blend(blends, i, table, count)).a;
}

INLINE Cell cell_of(Triple color, const Uniform *k, I *origin) {
    int size = (int)k->spacing.size, step = 4 * (int)k->slots;
    I r, g, b;
    Cell cell = {
        locate(color.x, &k->spacing, 0, &r), locate(color.y, &k->spacing, 1, &g),
        locate(color.z, &k->spacing, 2, &b), splat((real)(step * size * size)),
        splat((real)(step * size)),          splat((real)step),
    };
    *origin = ((r * size + g) * size + b) * step;
    return cell;
}

#define INTERPOLATE(terms_of, count)                                   \
    do {                                                               \
        const Uniform k = *constants;                                  \
        Blends blends;                                                 \
        EACH_VECTOR(i, block) {                                        \
            I origin;                                                  \
            Term terms[count];                                         \
            terms_of(cell_of(color_at(block, i), &k, &origin), terms); \
            note_terms(&blends, i, origin, terms, count);              \
        }                                                              \
        blend_block(block, &blends, stage, count);                     \
    } while (0)

STAGE(trilinear, Uniform) { INTERPOLATE(trilinear, 8); }
STAGE(trilinear_cached, Uniform) { INTERPOLATE(trilinear_cached, 8); }
STAGE(prism, Uniform) { INTERPOLATE(prism, 6); }
STAGE(prism_cached, Uniform) { INTERPOLATE(prism_cached, 6); }
STAGE(pyramidal, Uniform) { INTERPOLATE(pyramidal, 5); }
STAGE(pyramidal_cached, Uniform) { INTERPOLATE(pyramidal_cached, 5); }
STAGE(tetrahedral, Uniform) { INTERPOLATE(tetrahedral, 4); }
STAGE(tetrahedral_cached, Uniform) { INTERPOLATE(tetrahedral_cached, 4); }

/* Turn an interpolated unit vector back into an angle, which takes the cosine's place. */
CONSTANTS(Folding, {
    Arctan angle;
    real cosine_plane, sine_plane, is_hue, shortest;
});

STAGE(fold_angle, Folding) {
    const Folding k = *constants;
    V *cosines = block->plane[(int)k.cosine_plane], *sines = block->plane[(int)k.sine_plane];
    V zero = splat(0);
    EACH_VECTOR(i, block) {
        V x = cosines[i], y = sines[i];
        V angle = k.is_hue ? hue_angle(y, x, &k.angle)
                           : quarter_angle(maximum(y, zero), maximum(x, zero), &k.angle);
        Mask is_undefined = less(mad(x, x, y * y), splat(k.shortest * k.shortest));
        cosines[i] = choose(is_undefined, splat(k.angle.undefined), angle);
    }
}
#endif

/* Sequential linear interpolation: a search among planes, then two among lines, four among points.
 *
 * The error is the table's own. Rounding adds less than 3e-4 to Lab. Held by
 * tests/engine/run/test_lookup.py.
 */
#if !EXACT

/* The table is quads, in three parts. Knots are numbered through all three levels.
 *
 * - From 0, a pivot for each knot: its number, its place, and the reciprocal widths of the
 *   intervals before and after it.
 * - From `rows`, a row for each knot of the first two levels, and one before them for the planes.
 *   It cuts the run that the knot owns into `buckets` even steps. Each step, and the place 1, has a
 *   copy of the pivot that ends the interval where it starts, or else that starts the run's last.
 * - From `values`, the value of each knot. */
CONSTANTS(Sequential, {
    real axes[3];
    real scale, buckets, rows, values;
    /* A node has three channels, which become the colour, or one, which goes to `plane`. */
    real channels, plane;
});

/* A share may pass 1 by its rounding. So no search leaves a run's last interval. */
#define LARGEST_SHARE 1.000001f

/* The knot at or below each place, if that is next to the pivot, and the share of the way on. */
INLINE V beside_pivot(const real *table, const I *offsets, V place, V *knot) {
    Quads pivot = fields_at(table, offsets);
    V distance = place - pivot.b;
    Mask is_before = less(distance, splat(0));
    *knot = choose(is_before, pivot.a - 1, pivot.a);
    return choose(is_before, mad(distance, pivot.c, splat(1)), distance * pivot.d);
}

/* For the few buckets that hold more than one knot. */
static __attribute__((noinline)) void walk_on(const real *pivots, const V *place, V *knot,
                                              V *share) {
    Mask is_beyond;
    while (lanes_of(is_beyond = less(splat(LARGEST_SHARE), *share))) {
        I offsets = to_int(choose(is_beyond, *knot + 1, *knot)) * 4;
        V next_knot, next_share = beside_pivot(pivots, &offsets, *place, &next_knot);
        *knot = choose(is_beyond, next_knot, *knot);
        *share = choose(is_beyond, next_share, *share);
    }
}

INLINE void set_result(Block *block, int i, Quads sum, real channels, real plane) {
    sum = transposed(sum);
    if (channels > 1) set_color(block, i, (Triple){sum.a, sum.b, sum.c});
    else block->plane[(int)plane][i] = sum.a;
}

STAGE(sequential, Sequential) {
    const Sequential k = *constants;
    const real *pivots = stage->table, *rows = pivots + (ptrdiff_t)k.rows * 4;
    const real row_floats = 4 * (k.buckets + 1);
    V knots[MOST_TERMS][BLOCK / LANES], weights[MOST_TERMS][BLOCK / LANES];
    V places[BLOCK / LANES], buckets[BLOCK / LANES];
    I offsets[MOST_TERMS][BLOCK / LANES];
    EACH_VECTOR(i, block) {
        knots[0][i] = splat(-1);
        weights[0][i] = splat(1);
    }
    /* One search at a time over the whole block: no pixel's loads wait for another's. */
    for (int level = 0, count = 1; level < 3; level++, count *= 2) {
        EACH_VECTOR(i, block) {
            places[i] = clamp(block->plane[(int)k.axes[level]][i] * k.scale, splat(0), splat(1));
            buckets[i] = mad(to_real(to_int(places[i] * k.buckets)), splat(4), splat(row_floats));
            for (int t = 0; t < count; t++)
                offsets[t][i] = to_int(mad(knots[t][i], splat(row_floats), buckets[i]));
        }
        for (int t = 0; t < count; t++) {
            EACH_VECTOR(i, block) {
                V share = beside_pivot(rows, &offsets[t][i], places[i], &knots[t][i]);
                if (UNLIKELY(lanes_of(less(splat(LARGEST_SHARE), share)))) {
                    V walked = share;
                    walk_on(pivots, &places[i], &knots[t][i], &walked);
                    share = walked;
                }
                knots[count + t][i] = knots[t][i] + 1;
                weights[count + t][i] = weights[t][i] * share;
                weights[t][i] -= weights[count + t][i];
            }
        }
    }
    /* The second four nodes follow the first four, and so need no offsets of their own. */
    const real *values = pivots + (ptrdiff_t)k.values * 4;
    for (int t = 0; t < 4; t++)
        EACH_VECTOR(i, block) offsets[t][i] = to_int(knots[t][i]) * 4;
    EACH_VECTOR(i, block) {
        Quads sum = {splat(0), splat(0), splat(0), splat(0)};
        IN_STEP(t, 4) {
            sum = add_quads(sum, values, (int32_t *)&offsets[t][i], weights[t][i]);
            sum = add_quads(sum, values + 4, (int32_t *)&offsets[t][i], weights[4 + t][i]);
        }
        set_result(block, i, sum, k.channels, k.plane);
    }
}

/* For 8-bit samples, every search is done beforehand. The table is rows of a quad for each code.
 *
 * - Row 0, by the first input: the offset of the row of the plane below, and the share beyond it.
 * - A plane's row, by the second: the offset of the row of the line below and the share beyond it,
 *   and the same for the next plane.
 * - A line's row, by the third: the value there. The next line has the next row. */
CONSTANTS(SequentialByCode, {
    real axes[3];
    real channels, plane;
});

#define CODE_ROW (256 * 4)

STAGE(sequential_by_code, SequentialByCode) {
    const SequentialByCode k = *constants;
    const real *table = stage->table;
    const V *first = block->plane[(int)k.axes[0]], *second = block->plane[(int)k.axes[1]],
            *third = block->plane[(int)k.axes[2]];
    I offsets[2][BLOCK / LANES];
    V weights[4][BLOCK / LANES];
    EACH_VECTOR(i, block) offsets[0][i] = to_int(first[i]) * 4;
    EACH_VECTOR(i, block) {
        Quads plane = fields_at(table, &offsets[0][i]);
        offsets[0][i] = to_int(mad(second[i], splat(4), plane.a));
        weights[0][i] = plane.b;
    }
    EACH_VECTOR(i, block) {
        Quads lines = fields_at(table, &offsets[0][i]);
        V far = weights[0][i], near = 1 - far;
        offsets[0][i] = to_int(mad(third[i], splat(4), lines.a));
        offsets[1][i] = to_int(mad(third[i], splat(4), lines.c));
        weights[1][i] = near * lines.b;
        weights[0][i] = near - weights[1][i];
        weights[3][i] = far * lines.d;
        weights[2][i] = far - weights[3][i];
    }
    EACH_VECTOR(i, block) {
        Quads sum = {splat(0), splat(0), splat(0), splat(0)};
        IN_STEP(t, 4)
            sum = add_quads(sum, table + t % 2 * CODE_ROW, (int32_t *)&offsets[t / 2][i],
                            weights[t][i]);
        set_result(block, i, sum, k.channels, k.plane);
    }
}
#endif
