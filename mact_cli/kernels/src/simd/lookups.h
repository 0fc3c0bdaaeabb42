/* Reading tables with vectors: windows in registers, nodes in memory, and the cells of a grid. */
#pragma once

/* A window on a table: consecutive entries, held in registers, where they are looked up far faster
 * than in memory. It has WINDOW entries, or twice as many if it is wide. An index outside it gives
 * rubbish. A kernel that cannot do this leaves WINDOW undefined.
 */

#if defined(HAS_PERMUTE)
#define WINDOW LANES

typedef struct {
    V first, second;
} Window;

INLINE Window window_at(const real *table, int start, int is_wide) {
    V low = load(table + start), high = is_wide ? load(table + start + LANES) : low;
    /* Rotated, so that an index's low bits are its place. */
    return (Window){pick(low, high, LANE - start), pick(low, high, LANE + LANES - start)};
}

INLINE V in_window(const Window *window, I index, int is_wide) {
    return is_wide ? pick(window->first, window->second, index) : permute(window->first, index);
}

#elif defined(HAS_BYTE_TABLES)
#define WINDOW 8

/* Times this, an entry's number becomes the place of its first byte, once for each of its bytes. */
#define SPREAD 0x04040404u

typedef struct {
    uint8x16x2_t narrow;
    uint8x16x4_t wide;
    U offsets;
} Window;

INLINE Window window_at(const real *table, int start, int is_wide) {
    const uint8_t *bytes = (const uint8_t *)(table + start);
    Window window = {.offsets = vdupq_n_u32(0x03020100u - (uint32_t)start * SPREAD)};
    if (is_wide) window.wide = vld1q_u8_x4(bytes);
    else window.narrow = vld1q_u8_x2(bytes);
    return window;
}

INLINE V in_window(const Window *window, I index, int is_wide) {
    uint8x16_t places = (uint8x16_t)((U)index * SPREAD + window->offsets);
    return (V)(is_wide ? vqtbl4q_u8(window->wide, places) : vqtbl2q_u8(window->narrow, places));
}

#undef SPREAD
#endif

/* A table's node is four floats, so one load fetches all its channels: far faster than gathers.
 *
 * Four vectors hold the nodes of LANES pixels. Pixel 4g + j has group g of vector j.
 */

/* No interpolation blends more nodes than a cell has corners. */
#define MOST_TERMS 8

typedef struct {
    V a, b, c, d;
} Quads;

#if EXACT
/* With one pixel, the four vectors are its node's channels already. */
INLINE Quads add_quads(Quads sum, const real *table, const int32_t *offsets, V weight) {
    const real *node = table + *offsets;
    return (Quads){sum.a + node[0] * weight, sum.b + node[1] * weight, sum.c + node[2] * weight,
                   sum.d + node[3] * weight};
}

INLINE Quads transposed(Quads q) { return q; }

INLINE Quads fields_at(const real *table, const I *offsets) {
    return add_quads((Quads){0}, table, offsets, 1);
}
#else
typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));

INLINE Quad quad_at(const real *from) { return *(const Quad *)from; }

#if LANES == 16
INLINE V fetch_quads(const real *table, const int32_t *at) {
    __m512 nodes = _mm512_castps128_ps512(quad_at(table + at[0]));
    nodes = _mm512_insertf32x4(nodes, quad_at(table + at[4]), 1);
    nodes = _mm512_insertf32x4(nodes, quad_at(table + at[8]), 2);
    return _mm512_insertf32x4(nodes, quad_at(table + at[12]), 3);
}
#define SHUFFLE(a, b, i, j, k, l) (V) _mm512_shuffle_ps(a, b, _MM_SHUFFLE(l, k, j, i))
#elif LANES == 8
INLINE V fetch_quads(const real *table, const int32_t *at) {
    return _mm256_insertf128_ps(_mm256_castps128_ps256(quad_at(table + at[0])),
                                quad_at(table + at[4]), 1);
}
#define SHUFFLE(a, b, i, j, k, l) (V) _mm256_shuffle_ps(a, b, _MM_SHUFFLE(l, k, j, i))
#else
INLINE V fetch_quads(const real *table, const int32_t *at) { return quad_at(table + at[0]); }
#define SHUFFLE(a, b, i, j, k, l) ((V){(a)[i], (a)[j], (b)[k], (b)[l]})
#endif

/* Add each pixel's node, at its offset in the table, times its weight. */
INLINE Quads add_quads(Quads sum, const real *table, const int32_t *offsets, V weights) {
    return (Quads){
        mad(fetch_quads(table, offsets + 0), SHUFFLE(weights, weights, 0, 0, 0, 0), sum.a),
        mad(fetch_quads(table, offsets + 1), SHUFFLE(weights, weights, 1, 1, 1, 1), sum.b),
        mad(fetch_quads(table, offsets + 2), SHUFFLE(weights, weights, 2, 2, 2, 2), sum.c),
        mad(fetch_quads(table, offsets + 3), SHUFFLE(weights, weights, 3, 3, 3, 3), sum.d),
    };
}

/* From nodes to a vector for each channel. */
INLINE Quads transposed(Quads q) {
    V ab_low = SHUFFLE(q.a, q.b, 0, 1, 0, 1), ab_high = SHUFFLE(q.a, q.b, 2, 3, 2, 3);
    V cd_low = SHUFFLE(q.c, q.d, 0, 1, 0, 1), cd_high = SHUFFLE(q.c, q.d, 2, 3, 2, 3);
    return (Quads){
        SHUFFLE(ab_low, cd_low, 0, 2, 0, 2),
        SHUFFLE(ab_low, cd_low, 1, 3, 1, 3),
        SHUFFLE(ab_high, cd_high, 0, 2, 0, 2),
        SHUFFLE(ab_high, cd_high, 1, 3, 1, 3),
    };
}

/* Each pixel's quad, as a vector for each of its four floats. */
INLINE Quads fields_at(const real *table, const I *offsets) {
    const int32_t *at = (const int32_t *)offsets;
    return transposed((Quads){fetch_quads(table, at), fetch_quads(table, at + 1),
                              fetch_quads(table, at + 2), fetch_quads(table, at + 3)});
}

#undef SHUFFLE
#endif

/* Interpolation within one cell of a grid, which lookup tables and ICC profiles share. */

/* A result is a weighted sum of quads, each at an offset from the first node of the cell. */
typedef struct {
    V offset, weight;
} Term;

/* The shares of the way across the cell, and the offsets from a node to the next. */
typedef struct {
    V r, g, b, to_r, to_g, to_b;
} Cell;

/* What belongs to the axis with the largest share, or the smallest. The two axes always differ. */
INLINE V of_largest(Cell c, V r, V g, V b) {
    return choose(at_most(maximum(c.r, c.g), c.b), b, choose(less(c.g, c.r), r, g));
}

INLINE V of_smallest(Cell c, V r, V g, V b) {
    return choose(at_most(c.r, minimum(c.g, c.b)), r, choose(at_most(c.g, c.b), g, b));
}

INLINE Triple falling_shares(Cell c) {
    V high = maximum(c.r, c.g), low = minimum(c.r, c.g);
    return (Triple){maximum(high, c.b), maximum(low, minimum(high, c.b)), minimum(low, c.b)};
}

/* Double the terms, by blending each with its neighbour along one more axis. */
INLINE void sweep(Term *terms, int count, V share, V step) {
    for (int t = 0; t < count; t++) {
        terms[count + t] = (Term){terms[t].offset + step, terms[t].weight * share};
        terms[t].weight -= terms[count + t].weight;
    }
}

INLINE void trilinear(Cell c, Term *terms) {
    terms[0] = (Term){splat(0), splat(1)};
    sweep(terms, 1, c.b, c.to_b);
    sweep(terms, 2, c.g, c.to_g);
    sweep(terms, 4, c.r, c.to_r);
}

/* From the first node to the far corner, along the axes in order of falling share. */
INLINE void tetrahedral(Cell c, Term *terms) {
    Triple share = falling_shares(c);
    V corner = c.to_r + c.to_g + c.to_b;
    terms[0] = (Term){splat(0), 1 - share.x};
    terms[1] = (Term){of_largest(c, c.to_r, c.to_g, c.to_b), share.x - share.y};
    terms[2] = (Term){corner - of_smallest(c, c.to_r, c.to_g, c.to_b), share.y - share.z};
    terms[3] = (Term){corner, share.z};
}

/* The offsets of a whole block go through memory, from where they load one by one at no cost. */
typedef struct {
    I offsets[BLOCK / LANES][MOST_TERMS];
    V weights[BLOCK / LANES][MOST_TERMS];
} Blends;

INLINE void note_terms(Blends *blends, int i, I origin, const Term *terms, int count) {
    for (int t = 0; t < count; t++) {
        blends->offsets[i][t] = origin + to_int(terms[t].offset);
        blends->weights[i][t] = terms[t].weight;
    }
}

INLINE Quads blend(const Blends *blends, int i, const real *table, int count) {
    Quads sum = {splat(0), splat(0), splat(0), splat(0)};
    for (int t = 0; t < count; t++)
        sum = add_quads(sum, table, (const int32_t *)&blends->offsets[i][t], blends->weights[i][t]);
    return sum;
}
