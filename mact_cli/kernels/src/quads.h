/* A table's node is four floats, so one load fetches all its channels: far faster than gathers.
 *
 * Four vectors hold the nodes of LANES pixels. Pixel 4g + j has group g of vector j.
 */
#pragma once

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
