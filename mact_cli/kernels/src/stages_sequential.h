/* Sequential linear interpolation: a search among planes, then two among lines, four among points.
 *
 * The table holds a `Knot` for each knot of the three levels. Each knot of the first two owns a run
 * of the next. `indices` has a row for each run, which gives for any of `buckets` + 1 even steps
 * through 0-1 the knot at or below it. Row k + 1 is knot k's, and the planes belong to knot -1.
 *
 * The error is the table's own. Rounding adds less than 3e-4 to Lab. Held by
 * tests/engine/test_lookup.py.
 */
#pragma once
#if !EXACT
#include "quads.h"

CONSTANTS(Sequential, {
    real axes[3];
    real scale, buckets;
    /* A node has three channels, which become the colour, or one, which goes to `plane`. */
    real channels, plane;
});

typedef struct {
    /* `end` is the next knot's place, or infinite in a run's last interval, which stops a search.
     */
    real place, end, per_width, unused;
    real value[4];
} Knot;

/* For each pixel, find the knot at or below it in the run that `knots` owns, and put it there. */
INLINE void search(const Stage *stage, const real *places, const int32_t *buckets, int32_t *knots,
                   real *shares, int pixels) {
    const Knot *all = stage->table;
    const ptrdiff_t row_length = (ptrdiff_t)((const Sequential *)stage->constants)->buckets + 1;
    const int32_t *rows = stage->indices + row_length;
    for (int pixel = 0; pixel < pixels; pixel++) {
        real place = places[pixel];
        ptrdiff_t k = rows[knots[pixel] * row_length + buckets[pixel]];
        /* Few buckets hold more than one knot, so this step spares the loop its wrong guesses. */
        k += place >= all[k].end;
        while (UNLIKELY(place >= all[k].end)) k++;
        knots[pixel] = (int32_t)k;
        shares[pixel] = (place - all[k].place) * all[k].per_width;
    }
}

STAGE(sequential, Sequential) {
    const Sequential k = *constants;
    I knots[MOST_TERMS][BLOCK / LANES], buckets[BLOCK / LANES];
    V weights[MOST_TERMS][BLOCK / LANES], places[BLOCK / LANES], shares[BLOCK / LANES];
    EACH_VECTOR(i, block) {
        knots[0][i] = to_int(splat(-1));
        weights[0][i] = splat(1);
    }
    /* One search at a time over the whole block: no pixel's loads wait for another's. */
    for (int level = 0, count = 1; level < 3; level++, count *= 2) {
        EACH_VECTOR(i, block) {
            places[i] = clamp(block->plane[(int)k.axes[level]][i] * k.scale, splat(0), splat(1));
            buckets[i] = to_int(places[i] * k.buckets);
        }
        for (int t = 0; t < count; t++) {
            search(stage, (real *)places, (int32_t *)buckets, (int32_t *)knots[t], (real *)shares,
                   block->vectors * LANES);
            EACH_VECTOR(i, block) {
                knots[count + t][i] = knots[t][i] + 1;
                weights[count + t][i] = weights[t][i] * shares[i];
                weights[t][i] -= weights[count + t][i];
            }
        }
    }
    const real *values = ((const Knot *)stage->table)->value;
    for (int t = 0; t < MOST_TERMS; t++)
        EACH_VECTOR(i, block) knots[t][i] *= (int)(sizeof(Knot) / sizeof(real));
    EACH_VECTOR(i, block) {
        Quads sum = {splat(0), splat(0), splat(0), splat(0)};
        for (int t = 0; t < MOST_TERMS; t++)
            sum = add_quads(sum, values, (int32_t *)&knots[t][i], weights[t][i]);
        sum = transposed(sum);
        if (k.channels > 1) set_color(block, i, (Triple){sum.a, sum.b, sum.c});
        else block->plane[(int)k.plane][i] = sum.a;
    }
}
#endif
