/* Transfer curves and cube roots.
 *
 * Both are a power with a straight toe:
 *     y = x < knee ? slope x : gain (scale x + shift)^exponent + lift
 * With the base as 2^e (1 + z), the power is a table's entry for e times a polynomial in z. So z
 * stays in [0, 1) whatever the base, and the error is relative.
 *
 * Relative error of the power: below 6e-7, of which the polynomial has up to 3e-7. The largest
 * measured is 4.5e-7, for 0.000467274134^2.4 without FMA; for the cube root it is 3.2e-7. Rounding
 * the base adds its own error times the exponent. Held by tests/kernels/test_bounds.py.
 */
#pragma once
#include "simd/lookups.h"

#define POWER_TERMS 9
#define MAX_POWER_DEGREE (POWER_TERMS - 1)
#define EXPONENT_OF_ONE 127

#if EXACT
CONSTANTS(Power, {
    real first_plane, plane_count;
    real scale, shift, exponent, gain, lift, knee, slope;
    /* Whether negative values are mirror images of positive ones. */
    real is_signed;
});

STAGE(power, Power) {
    const Power k = *constants;
    int is_cube_root = k.exponent == 1.0 / 3;
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++) {
        EACH_VECTOR(i, block) {
            V x = block->plane[c][i], size = k.is_signed ? fabs(x) : x, y = size * k.slope;
            if (size >= k.knee) {
                V base = size * k.scale + k.shift;
                y = k.gain * (is_cube_root ? cbrt(base) : pow(base, k.exponent)) + k.lift;
            }
            block->plane[c][i] = k.is_signed ? with_sign_of(y, x) : y;
        }
    }
}
#else
CONSTANTS(Power, {
    real first_plane, plane_count;
    real scale, shift, exponent, gain, lift, knee, slope;
    /* Whether negative values occur, to be treated as mirror images. */
    real is_signed;
    /* The biased exponents that a base above the knee can have. The table has all 256. */
    real lowest, highest;
    real degree, polynomial[POWER_TERMS];
});

#define MOST_IN_STEP 6

/* Where the table's entries come from. Gathering them from memory is slow, so those for WINDOW
 * exponents sit in one register (on NEON, in a pair). A wider range takes two, and the widest
 * gathers what lies beyond. */
typedef enum { ONE_REGISTER, TWO_REGISTERS, WHOLE_TABLE } Reach;

typedef struct {
    const real *table;
    int start;
#ifdef WINDOW
    Window window;
#endif
} Octaves;

/* What a loop knows when it is compiled. */
typedef struct {
    int degree, is_signed, is_scaled;
    Reach reach;
} PowerForm;

#ifdef WINDOW
INLINE Reach reach_for(real lowest, real highest) {
    if (highest - lowest < WINDOW) return ONE_REGISTER;
    return highest - lowest < 2 * WINDOW ? TWO_REGISTERS : WHOLE_TABLE;
}

INLINE Octaves hold_octaves(const Power *k, const real *table, Reach reach) {
    int width = reach == ONE_REGISTER ? WINDOW : 2 * WINDOW;
    int start = (int)k->lowest;
    /* If they do not all fit, keep those up to 1, where pictures have their values. */
    if (start < EXPONENT_OF_ONE + 1 - width) start = EXPONENT_OF_ONE + 1 - width;
    if (start > 256 - 2 * WINDOW) start = 256 - 2 * WINDOW;
    return (Octaves){table, start, window_at(table, start, reach != ONE_REGISTER)};
}

INLINE void look_up(V *entries, const I *exponents, const Mask *is_toe, int count,
                    const Octaves *held, Reach reach) {
    if (reach == ONE_REGISTER) {
        IN_STEP(j, count) entries[j] = in_window(&held->window, exponents[j], 0);
        return;
    }
    U places = {0};
    IN_STEP(j, count) {
        entries[j] = in_window(&held->window, exponents[j], 1);
        places |= (U)choose(is_toe[j], splat(0), (V)(exponents[j] - held->start));
    }
    if (reach == WHOLE_TABLE && UNLIKELY(any_above(places, (U){0} + (2 * WINDOW - 1))))
        IN_STEP(j, count) entries[j] = gather(held->table, exponents[j] & 255);
}
#else
#define reach_for(lowest, highest) ONE_REGISTER
#define hold_octaves(k, entries, reach) ((Octaves){.table = entries})
#define look_up(entries, exponents, is_toe, count, held, reach) \
    IN_STEP(j, count) entries[j] = gather((held)->table, exponents[j] & 255)
#endif

INLINE void raise_all(V *x, int count, const Power *k, const Octaves *held, PowerForm form) {
    V size[MOST_IN_STEP], z[MOST_IN_STEP], sum[MOST_IN_STEP], octave[MOST_IN_STEP];
    I exponent[MOST_IN_STEP];
    Mask is_toe[MOST_IN_STEP];
    IN_STEP(j, count) {
        size[j] = form.is_signed ? absolute(x[j]) : x[j];
        U base = (U)(form.is_scaled ? mad(size[j], splat(k->scale), splat(k->shift)) : size[j]);
        exponent[j] = (I)(base >> 23);
        z[j] = (V)((base & 0x007fffffu) | 0x3f800000u) - 1;
        sum[j] = splat(k->polynomial[form.degree]);
    }
    IN_STEP(term, form.degree) {
        V coefficient = splat(k->polynomial[form.degree - 1 - term]);
        IN_STEP(j, count) sum[j] = mad(sum[j], z[j], coefficient);
    }
    IN_STEP(j, count) is_toe[j] = less(size[j], splat(k->knee));
    look_up(octave, exponent, is_toe, count, held, form.reach);
    IN_STEP(j, count) {
        V y = choose(is_toe[j], size[j] * k->slope, mad(sum[j], octave[j], splat(k->lift)));
        x[j] = form.is_signed ? with_sign_of(y, x[j]) : y;
    }
}

INLINE void power_loop(const Stage *stage, Block *restrict block, PowerForm form) {
    const Power k = *(const Power *)stage->constants;
    const Octaves held = hold_octaves(&k, stage->table, form.reach);
    for (int c = (int)k.first_plane; c < k.first_plane + k.plane_count; c++)
        for (int i = 0, end = block->vectors; i < end; i += GROUP)
            raise_all(block->plane[c] + i, GROUP, &k, &held, form);
}

INLINE void power_of_degree(const Stage *stage, Block *restrict block, int degree) {
    const Power *k = stage->constants;
    Reach wide = reach_for(0, 255), reach = reach_for(k->lowest, k->highest);
    if (k->is_signed) power_loop(stage, block, (PowerForm){degree, 1, 1, wide});
    else if (reach == ONE_REGISTER)
        power_loop(stage, block, (PowerForm){degree, 0, 1, ONE_REGISTER});
    else if (reach == TWO_REGISTERS)
        power_loop(stage, block, (PowerForm){degree, 0, 1, TWO_REGISTERS});
    else power_loop(stage, block, (PowerForm){degree, 0, 1, wide});
}

STAGE(power, Power) {
    real degree = constants->degree;
    if (degree <= 5) power_of_degree(stage, block, 5);
    else if (degree == 6) power_of_degree(stage, block, 6);
    else power_of_degree(stage, block, MAX_POWER_DEGREE);
}
#endif

/* Transfer curves with no formula. The table holds the light at evenly spaced stored values. */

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
