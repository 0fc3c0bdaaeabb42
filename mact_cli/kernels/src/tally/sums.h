/* The part of a tally that each kernel has for itself: extremes, sums and bins of float32 values.
 */
#include "tally/loops.h"

/* Half a vector's values, in float64. */
#define HALF (LANES / 2)
typedef double Wide __attribute__((vector_size(4 * LANES)));

INLINE Wide widened(const float *values) {
    Wide wide;
    IN_STEP(lane, HALF) wide[lane] = values[lane];
    return wide;
}

INLINE Wide wide_mad(Wide a, Wide b, Wide c) {
#if LANES > 4 || defined(__aarch64__)
    IN_STEP(lane, HALF) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
    return c;
#else
    return a * b + c;
#endif
}

INLINE void widen_range(V lows, V highs, float *low, float *high) {
    for (int lane = 0; lane < LANES; lane++) {
        *low = lows[lane] < *low ? lows[lane] : *low;
        *high = highs[lane] > *high ? highs[lane] : *high;
    }
}

INLINE void add_lanes(Wide first, Wide second, double *totals) {
    for (int lane = 0; lane < HALF; lane++) {
        totals[0] += first[lane];
        totals[1] += second[lane];
    }
}

static int find_extremes(const float *values, size_t count, float *low, float *high) {
    float least_value = values[0], most_value = values[0], poison = 0;
    size_t at = 0;
    if (count >= 2 * LANES) {
        V lows[2], highs[2], poisons[2];
        IN_STEP(j, 2) lows[j] = highs[j] = splat(values[0]), poisons[j] = splat(0);
        for (; at + 2 * LANES <= count; at += 2 * LANES)
            IN_STEP(j, 2) {
                V x = load(values + at + j * LANES);
                lows[j] = minimum(lows[j], x);
                highs[j] = maximum(highs[j], x);
                /* Zero, unless x is NaN or infinite. */
                poisons[j] += x - x;
            }
        widen_range(minimum(lows[0], lows[1]), maximum(highs[0], highs[1]), &least_value,
                    &most_value);
        for (int lane = 0; lane < LANES; lane++) poison += poisons[0][lane] + poisons[1][lane];
    }
    for (; at < count; at++) {
        least_value = values[at] < least_value ? values[at] : least_value;
        most_value = values[at] > most_value ? values[at] : most_value;
        poison += values[at] - values[at];
    }
    *low = least_value;
    *high = most_value;
    return poison == 0;
}

typedef struct {
    Wide first, second;
} WidePair;

/* The cosine and sine, within 1e-13: the spread of nearly equal hues needs that. Taylor's series
 * give those of a quarter of the angle, which is then doubled twice. */
INLINE WidePair wave_of(Wide turns) {
    const double rounder = 0x1.8p52;
    Wide x = (turns - ((turns + rounder) - rounder)) * (3.14159265358979323846 / 2);
    static const double factorials[16] = {
        1,     1,      2,       6,        24,        120,        720,         5040,
        40320, 362880, 3628800, 39916800, 479001600, 6227020800, 87178291200, 1307674368000,
    };
    const Wide square = -x * x, zero = {0};
    Wide cosine = zero + 1 / factorials[14], sine = zero + 1 / factorials[15];
    IN_STEP(j, 7) {
        cosine = wide_mad(cosine, square, zero + 1 / factorials[12 - 2 * j]);
        sine = wide_mad(sine, square, zero + 1 / factorials[13 - 2 * j]);
    }
    sine *= x;
    IN_STEP(j, 2) {
        Wide product = sine * cosine;
        cosine = wide_mad(-sine, sine, cosine * cosine);
        sine = product + product;
    }
    return (WidePair){cosine, sine};
}

INLINE WidePair terms_of(const float *values, int is_angle, double per_turn) {
    Wide x = widened(values);
    return is_angle ? wave_of(x * per_turn) : (WidePair){x, x * x};
}

/* `bin_of` in tally/channel.h, for a vector. */
INLINE I bins_of(const Binning *binning, V x) {
    I signs = (I)x >> 31;
    I bins = ((I)(absolute(x) + binning->span) - binning->origin) >> binning->shift;
    return (bins ^ signs) - signs;
}

INLINE void sum_values_as(Binning binning, const float *values, size_t count, double *totals,
                          int32_t *bins, int is_angle) {
    const double per_turn = is_angle ? 1 / binning.turn : 0;
    Wide firsts[2] = {{0}, {0}}, seconds[2] = {{0}, {0}};
    size_t at = 0;
    for (; at + LANES <= count; at += LANES) {
        store(bins + at, (V)bins_of(&binning, load(values + at)));
        IN_STEP(j, 2) {
            WidePair terms = terms_of(values + at + j * HALF, is_angle, per_turn);
            firsts[j] += terms.first;
            seconds[j] += terms.second;
        }
    }
    if (at < count) {
        float padded[LANES], weights[LANES];
        for (size_t lane = 0; lane < LANES; lane++) {
            weights[lane] = at + lane < count;
            padded[lane] = values[at + lane < count ? at + lane : at];
        }
        store(bins + at, (V)bins_of(&binning, load(padded)));
        IN_STEP(j, 2) {
            WidePair terms = terms_of(padded + j * HALF, is_angle, per_turn);
            firsts[j] += terms.first * widened(weights + j * HALF);
            seconds[j] += terms.second * widened(weights + j * HALF);
        }
    }
    add_lanes(firsts[0] + firsts[1], seconds[0] + seconds[1], totals);
}

static void sum_values(const Binning *binning, const float *values, size_t count, double *totals,
                       int32_t *bins) {
    if (binning->turn) sum_values_as(*binning, values, count, totals, bins, 1);
    else sum_values_as(*binning, values, count, totals, bins, 0);
}

/* A bin that was stored just now would be slow to read, so counting lags by so many values. */
#define COUNTING_LAG 64

INLINE void count_lanes(const float *values, const uint32_t *bins, uint32_t *counts) {
    /* On flat colour, each increment would wait for the one before. */
    if (UNLIKELY(lanes_of(equal(load(values), splat(values[0]))) == ALL_LANES))
        counts[bins[0]] += LANES;
    else
        IN_STEP(half, 2)
            IN_STEP(lane, HALF) counts[bins[half * HALF + lane]]++;
}

/* Counting keeps the load and store units busy, and the arithmetic runs beside it. */
static void count_values(const Binning *given, const float *values, Sums *sums, uint32_t *counts) {
    uint32_t bins[LONG_PIECE];
    const Binning binning = *given;
    Wide firsts[2] = {{0}, {0}}, seconds[2] = {{0}, {0}};
    V lows = splat(sums->low), highs = splat(sums->high);
    for (size_t at = 0; at < LONG_PIECE; at += LANES) {
        V x = load(values + at);
        lows = minimum(lows, x);
        highs = maximum(highs, x);
        IN_STEP(j, 2) {
            Wide wide = widened(values + at + j * HALF);
            firsts[j] += wide;
            seconds[j] = wide_mad(wide, wide, seconds[j]);
        }
        store(bins + at, (V)(bins_of(&binning, x) & UINT16_MAX));
        if (at >= COUNTING_LAG)
            count_lanes(values + at - COUNTING_LAG, bins + at - COUNTING_LAG, counts);
    }
    for (size_t at = LONG_PIECE - COUNTING_LAG; at < LONG_PIECE; at += LANES)
        count_lanes(values + at, bins + at, counts);
    widen_range(lows, highs, &sums->low, &sums->high);
    add_lanes(firsts[0] + firsts[1], seconds[0] + seconds[1], sums->totals);
}

static uint64_t count_below(const int16_t *bins, size_t count, int16_t limit) {
    uint64_t total = 0;
    for (size_t at = 0; at < count;) {
        /* All in 16 bits, so that the compiler's vectors take as many as they can. */
        size_t stop = count - at < UINT16_MAX ? count : at + UINT16_MAX;
        uint16_t below = 0;
        _Pragma("GCC unroll 4") for (; at < stop; at++) below += bins[at] < limit;
        total += below;
    }
    return total;
}

static const TallyLoops tally_loops = {find_extremes, sum_values, count_values, count_below};
