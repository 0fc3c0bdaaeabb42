/* Transfer curves with no formula. The table holds the light at evenly spaced stored values. */
#pragma once

CONSTANTS(ByCode, { real plane; });

/* For integer samples, with an entry for every code. The only error is the entry's rounding. */
STAGE(curve_by_code, ByCode) {
    V *plane = block->plane[(int)constants->plane];
    const real *table = stage->table;
    EACH_VECTOR(i, block) plane[i] = gather(table, to_int(plane[i]));
}

CONSTANTS(ByLine, {
    real first_plane, plane_count;
    /* Entries of the table per unit of the input. */
    real scale;
});

/* Stored values to light, on the line between two entries.
 * Relative error for 65,536 samples of x^2.3: below 4e-7. The largest measured is 3.1e-7, at
 * 1.54388599e-5. Held by tests/kernels/test_bounds.py. */
STAGE(curve_by_line, ByLine) {
    const ByLine k = *constants;
    const real *table = stage->table;
    V last = splat((real)(stage->table_size - 2));
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++) {
        V *plane = block->plane[c];
        EACH_VECTOR(i, block) {
            V position = plane[i] * k.scale;
            I index = to_int(clamp(position, splat(0), last));
            V left = gather(table, index), right = gather(table + 1, index);
            plane[i] = mad(right - left, position - to_real(index), left);
        }
    }
}

CONSTANTS(BySearch, {
    real first_plane, plane_count;
    /* Stored value per unit of light, below the first entry and above the last. */
    real slope_below, slope_above;
});

/* For each value, the last entry below it, from 0 to `lines` - 1. One halving at a time over the
 * whole block, so that no gather waits for another. */
INLINE void find_lines(V *places, const V *light, const Block *block, const real *table,
                       int lines) {
    EACH_VECTOR(i, block) places[i] = splat(0);
    for (int left = lines; left > 1; left -= left / 2) {
        real half = (real)(left / 2);
        EACH_VECTOR(i, block) {
            V middle = places[i] + half;
            places[i] = choose(less(gather(table, to_int(middle)), light[i]), middle, places[i]);
        }
    }
}

/* Light to stored values: the inverse of `curve_by_line`, for a table that never falls.
 * Relative error for 65,536 samples of x^2.3: below 2e-7, and 1.5e-7 as measured. Where a curve is
 * nearly level above black, the rounding of its entries is magnified by the inverse's slope. Held
 * by tests/kernels/test_bounds.py. */
STAGE(curve_by_search, BySearch) {
    const BySearch k = *constants;
    const real *table = stage->table;
    const int lines = (int)stage->table_size - 1;
    V darkest = splat(table[0]), lightest = splat(table[lines]), places[BLOCK / LANES];
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++) {
        V *plane = block->plane[c];
        find_lines(places, plane, block, table, lines);
        EACH_VECTOR(i, block) {
            V light = plane[i];
            I index = to_int(places[i]);
            V left = gather(table, index), right = gather(table + 1, index);
            V stored = (places[i] + ratio(light - left, right - left)) / (real)lines;
            V below = (light - darkest) * k.slope_below;
            V above = mad(light - lightest, splat(k.slope_above), splat(1));
            stored = choose(at_most(light, darkest), below, stored);
            plane[i] = choose(at_most(lightest, light), above, stored);
        }
    }
}
