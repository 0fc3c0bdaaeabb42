/* The steps of an ICC profile's tables: curves, a grid and a matrix, on values in 0-1.
 *
 * A fourth ink lies where a fourth sample is loaded from and stored to: in the alpha plane. Every
 * input is clamped before it becomes an index. Held by tests/files/icc/test_tables.py.
 */
#pragma once
#include "simd/lookups.h"

#define MOST_INKS 4

INLINE V *ink_plane(Block *block, int ink) { return ink < 3 ? block->plane[ink] : block->alpha; }

/* The node at or below a place from 0 to `last`, short of the last node itself. */
INLINE V node_below(V place, real last) { return to_real(to_int(minimum(place, splat(last - 1)))); }

/* Curve c has entries `start[c]` to `start[c] + last[c]` of the table, which has two to spare. */
CONSTANTS(InkCurves, {
    real count;
    real scale[MOST_INKS], start[MOST_INKS], last[MOST_INKS];
    /* If not 0, the entries are evenly spaced in the square root of the input. */
    real is_rooted[MOST_INKS];
});

STAGE(profile_curves, InkCurves) {
    const InkCurves k = *constants;
    I entries[BLOCK / LANES];
    for (int c = 0; c < k.count; c++) {
        const real *curve = (const real *)stage->table + (int)k.start[c];
        V *plane = ink_plane(block, c), last = splat(k.last[c]);
        real scale = k.scale[c] * k.last[c];
        if (k.is_rooted[c]) {
            EACH_VECTOR(i, block) plane[i] = square_root(maximum(plane[i] * k.scale[c], splat(0)));
            scale = k.last[c];
        }
        EACH_VECTOR(i, block) {
            V place = clamp(plane[i] * scale, splat(0), last), node = node_below(place, k.last[c]);
            entries[i] = to_int(node);
            plane[i] = place - node;
        }
        EACH_VECTOR(i, block) {
            Quads line = fields_at(curve, &entries[i]);
            plane[i] = mad(line.b - line.a, plane[i], line.a);
        }
    }
}

/* A quad for each node. Along input c there are `last[c]` cells, `step[c]` floats apart. */
CONSTANTS(InkGrid, {
    real scale[MOST_INKS], last[MOST_INKS], step[MOST_INKS];
    real outputs;
});

/* The share of the way across the cell along one input. The cell's offset is added to `origin`. */
INLINE V enter_cell(Block *block, int i, const InkGrid *k, int c, V *origin) {
    V place = ink_plane(block, c)[i] * (k->scale[c] * k->last[c]);
    place = clamp(place, splat(0), splat(k->last[c]));
    V node = node_below(place, k->last[c]);
    *origin = mad(node, splat(k->step[c]), *origin);
    return place - node;
}

typedef enum { BY_TETRAHEDRA, BY_CUBES, BY_TWO_TETRAHEDRA } GridForm;

INLINE void interpolate_inks(const Stage *stage, Block *restrict block, GridForm form) {
    const InkGrid k = *(const InkGrid *)stage->constants;
    const int first = form == BY_TWO_TETRAHEDRA, count = form == BY_TETRAHEDRA ? 4 : 8;
    Blends blends;
    EACH_VECTOR(i, block) {
        V origin = splat(0);
        Cell cell = {.to_r = splat(k.step[first]),
                     .to_g = splat(k.step[first + 1]),
                     .to_b = splat(k.step[first + 2])};
        cell.r = enter_cell(block, i, &k, first, &origin);
        cell.g = enter_cell(block, i, &k, first + 1, &origin);
        cell.b = enter_cell(block, i, &k, first + 2, &origin);
        Term terms[MOST_TERMS];
        if (form == BY_CUBES) trilinear(cell, terms);
        else tetrahedral(cell, terms);
        if (form == BY_TWO_TETRAHEDRA)
            sweep(terms, 4, enter_cell(block, i, &k, 0, &origin), splat(k.step[0]));
        note_terms(&blends, i, to_int(origin), terms, count);
    }
    EACH_VECTOR(i, block) {
        Quads inks = transposed(blend(&blends, i, stage->table, count));
        set_color(block, i, (Triple){inks.a, inks.b, inks.c});
        if (k.outputs == MOST_INKS) block->alpha[i] = inks.d;
    }
}

/* ICC leaves the interpolation open. These are Little CMS's choices: tetrahedra for three inputs,
 * cubes if those are Lab, and for four, a line along the first between two tetrahedra. */
STAGE(profile_tetrahedral, InkGrid) { interpolate_inks(stage, block, BY_TETRAHEDRA); }
STAGE(profile_trilinear, InkGrid) { interpolate_inks(stage, block, BY_CUBES); }
STAGE(profile_four_inks, InkGrid) { interpolate_inks(stage, block, BY_TWO_TETRAHEDRA); }

CONSTANTS(Affine, {
    real row[3][3], offset[3];
});

STAGE(affine, Affine) {
    const Affine k = *constants;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        IN_STEP(c, 3) {
            V sum = mad(color.x, splat(k.row[c][0]), splat(k.offset[c]));
            sum = mad(color.y, splat(k.row[c][1]), sum);
            block->plane[c][i] = mad(color.z, splat(k.row[c][2]), sum);
        }
    }
}

/* `RootMix` in color/profile_steps.py defines the terms.
 * Held by tests/device/charts/test_calibration.py. */
CONSTANTS(RootMix, {
    real weight[7][3], per_knee;
});

STAGE(root_mix, RootMix) {
    const RootMix k = *constants;
    EACH_VECTOR(i, block) {
        V terms[7], roots[3];
        IN_STEP(c, 3) {
            terms[c] = maximum(block->plane[c][i], splat(0));
            roots[c] = square_root(terms[c]);
        }
        IN_STEP(c, 3) {
            V step = roots[c] - roots[(c + 1) % 3];
            terms[3 + c] = step * step;
        }
        terms[6] = minimum((terms[0] + terms[1] + terms[2]) * k.per_knee, splat(1));
        IN_STEP(c, 3) {
            V sum = splat(0);
            IN_STEP(t, 7) sum = mad(terms[t], splat(k.weight[t][c]), sum);
            block->plane[c][i] = sum;
        }
    }
}

CONSTANTS(CodeRounding, {
    real largest_code;
    /* Of the ramp that joins two codes, in codes. */
    real ramp_width;
});

/* Round to the nearest code. So close to a tie that another program may round the other way, go
 * between the two. */
STAGE(round_to_codes, CodeRounding) {
    const CodeRounding k = *constants;
    const real steepness = 1 / k.ramp_width, per_code = 1 / k.largest_code;
    for (int c = 0; c < 3; c++) {
        EACH_VECTOR(i, block) {
            V place = clamp(block->plane[c][i], splat(0), splat(1)) * k.largest_code;
            V code = to_real(to_int(place));
            V rise = mad(place - code, splat(steepness), splat((1 - steepness) / 2));
            block->plane[c][i] = (code + clamp(rise, splat(0), splat(1))) * per_code;
        }
    }
}

/* `full_scale` is the sample that the fourth ink was divided by when it was loaded. */
CONSTANTS(FourthInk, {
    real full_scale;
});

/* What `guard_range` does for the first three: mark what is not finite, and track the peak. */
STAGE(guard_fourth_ink, FourthInk) {
    V peak = splat(0);
    EACH_VECTOR(i, block) {
        V ink = block->alpha[i];
        Mask is_finite = less(absolute(ink), splat(INFINITY));
        keep_only(block, i, is_finite);
        peak = maximum(choose(is_finite, ink, splat(0)), peak);
    }
    real lanes[LANES];
    store(lanes, peak * constants->full_scale);
    for (int lane = 0; lane < LANES; lane++)
        if (lanes[lane] > block->tally->peak) block->tally->peak = lanes[lane];
}

/* A pixel that ends as NaN has no fourth ink either. */
STAGE(spoil_fourth_ink, FourthInk) {
    if (!block->has_marks) return;
    for (int pixel = 0; pixel < block->pixels; pixel++)
        if (block->marks[pixel]) ((real *)block->alpha)[pixel] = NAN;
}
