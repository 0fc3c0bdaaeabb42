/* Interpolation within one cell of a grid, which lookup tables and ICC profiles share. */
#pragma once
#include "quads.h"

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
