/* Lookup tables. Every input is clamped before it becomes an index, and NaN becomes 0.
 *
 * The error is the table's own, which `mact evaluate` measures. Rounding adds less than 5e-6 for
 * 9 nodes an axis with values in 0-1. Held by tests/engine/test_lookup.py.
 */
#pragma once
#if !EXACT
#include "cells.h"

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
