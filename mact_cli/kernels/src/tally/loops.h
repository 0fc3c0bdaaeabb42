/* The loops of a tally that each kernel has for itself. `sums.h` has their code. */
#pragma once
#include "core.h"

#define LONG_PIECE 2048

/* A value's bin is the bits of `span` + |value|, less `origin`, shifted right, with its sign. */
typedef struct {
    float span;
    int32_t origin, shift;
    /* Of angles. 0 for other values. */
    double turn;
} Binning;

typedef struct {
    /* Of the values and their squares, or of the cosines and sines of angles. */
    double totals[2];
    float low, high;
} Sums;

typedef struct TallyLoops {
    /* Of one value or more. It gives 0 unless all are finite. */
    int (*find_extremes)(const float *values, size_t count, float *low, float *high);
    /* Adds to two totals, and writes the bins, by whole vectors. */
    void (*sum_values)(const Binning *binning, const float *values, size_t count, double *totals,
                       int32_t *bins);
    /* Both in one pass, for LONG_PIECE values that are not angles. It updates the sums, and
     * counts each bin under its lowest 16 bits. */
    void (*count_values)(const Binning *binning, const float *values, Sums *sums, uint32_t *counts);
    uint64_t (*count_below)(const int16_t *bins, size_t count, int16_t limit);
} TallyLoops;
