/* Sequential linear interpolation: a search among planes, then two among lines, four among points.
 *
 * The error is the table's own. Rounding adds less than 3e-4 to Lab. Held by
 * tests/engine/test_lookup.py.
 */
#pragma once
#if !EXACT
#include "cells.h"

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
