/* The part of a tally that each kernel has for itself: extremes, sums and bins of float32 values. */

/* Half a vector's values, in float64. */
#define HALF (LANES / 2)
typedef double Wide __attribute__((vector_size(4 * LANES)));

INLINE Wide widened(const float *values) {
    Wide wide;
    IN_STEP(lane, HALF) wide[lane] = values[lane];
    return wide;
}

static int find_extremes(const float *values, size_t count, float *low, float *high) {
    float least_value = values[0], most_value = values[0], poison = 0;
    size_t at = 0;
    if (count >= 2 * LANES) {
        V lows[2], highs[2], poisons[2];
        IN_STEP(j, 2) lows[j] = highs[j] = splat(values[0]), poisons[j] = splat(0);
        for (; at + 2 * LANES <= count; at += 2 * LANES) IN_STEP(j, 2) {
                V x = load(values + at + j * LANES);
                lows[j] = minimum(lows[j], x);
                highs[j] = maximum(highs[j], x);
                /* Zero, unless x is NaN or infinite. */
                poisons[j] += x - x;
            }
        V all_lows = minimum(lows[0], lows[1]), all_highs = maximum(highs[0], highs[1]);
        for (int lane = 0; lane < LANES; lane++) {
            least_value = all_lows[lane] < least_value ? all_lows[lane] : least_value;
            most_value = all_highs[lane] > most_value ? all_highs[lane] : most_value;
            poison += poisons[0][lane] + poisons[1][lane];
        }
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

/* The cosine and sine, within 1e-14: the spread of nearly equal hues needs that. Taylor's series
 * give those of a quarter of the angle, which is then doubled twice. */
INLINE WidePair wave_of(Wide turns) {
    const double rounder = 0x1.8p52;
    Wide x = (turns - ((turns + rounder) - rounder)) * (3.14159265358979323846 / 2);
    Wide square = x * x, cosine = (Wide){0} + 1, sine = cosine;
    IN_STEP(j, 8) {
        const int power = 16 - 2 * j;
        cosine = 1 - cosine * (square * (1.0 / (power * (power - 1))));
        sine = 1 - sine * (square * (1.0 / (power * (power + 1))));
    }
    sine *= x;
    IN_STEP(j, 2) {
        Wide product = sine * cosine;
        cosine = (cosine - sine) * (cosine + sine);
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
    Wide first = firsts[0] + firsts[1], second = seconds[0] + seconds[1];
    for (int lane = 0; lane < HALF; lane++) {
        totals[0] += first[lane];
        totals[1] += second[lane];
    }
}

static void sum_values(const Binning *binning, const float *values, size_t count, double *totals,
                       int32_t *bins) {
    if (binning->turn) sum_values_as(*binning, values, count, totals, bins, 1);
    else sum_values_as(*binning, values, count, totals, bins, 0);
}
