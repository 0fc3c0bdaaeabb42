/* What is kept of one channel of one group, and the figures that follow from it.
 *
 * A histogram starts as a list of its values' bins, two bytes each, and becomes a window of counts
 * once that is no larger. So neither many small groups nor a huge one take much memory.
 * A function that gives an int gives 0 if memory ran out. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tally/loops.h"

#define INLINE static inline __attribute__((always_inline))
#define TAU 6.28318530717958647692
/* So many values are binned at a time, in the first-level cache. A multiple of any vector. */
#define PIECE 1024
#define COUNTED_BINS (UINT16_MAX + 1)
#define VALUES_PER_COUNT (sizeof(uint64_t) / sizeof(int16_t))

typedef struct {
    void *items;
    size_t count, capacity;
} List;

typedef struct {
    uint64_t count;
    /* Of the values and their squares, or of the cosines and sines of angles. */
    double totals[2];
    float low, high;
    /* The counts of `size` bins from `first` on. */
    uint64_t *window;
    int32_t first, size;
    /* The bins of the other values, as int16 and, for extreme values, as int32. */
    List narrow, wide;
} Channel;

/* Make room for `more` items. Lists are many, so they grow by little. */
static int reserve(List *list, size_t more, size_t item_size) {
    if (list->count + more <= list->capacity) return 1;
    size_t capacity = list->count + more + list->count / 4;
    void *items = realloc(list->items, capacity * item_size);
    if (!items) return 0;
    list->items = items;
    list->capacity = capacity;
    return 1;
}

static void empty(List *list) {
    free(list->items);
    *list = (List){0};
}

static void free_channel(Channel *channel) {
    free(channel->window);
    empty(&channel->narrow);
    empty(&channel->wide);
}

#define EACH_LISTED(bin, channel, statement)                             \
    do {                                                                 \
        const List narrow_ = (channel)->narrow, wide_ = (channel)->wide; \
        for (size_t at_ = 0; at_ < narrow_.count; at_++) {               \
            int32_t bin = ((const int16_t *)narrow_.items)[at_];         \
            statement;                                                   \
        }                                                                \
        for (size_t at_ = 0; at_ < wide_.count; at_++) {                 \
            int32_t bin = ((const int32_t *)wide_.items)[at_];           \
            statement;                                                   \
        }                                                                \
    } while (0)

static int32_t bin_of(const Binning *binning, float value) {
    float shifted = fabsf(value) + binning->span;
    int32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    int32_t bin = (bits - binning->origin) >> binning->shift;
    return value < 0 ? -bin : bin;
}

static double centre_of(const Binning *binning, int32_t bin) {
    int32_t bits = (abs(bin) << binning->shift) + binning->origin + (1 << (binning->shift - 1));
    float shifted;
    memcpy(&shifted, &bits, sizeof bits);
    return copysign((double)shifted - binning->span, bin);
}

static int covers(const Channel *channel, int32_t lowest, int32_t highest) {
    return lowest >= channel->first && highest < channel->first + channel->size;
}

/* Note that `count` values from `low` to `high` are coming, and widen the window if that pays. */
static int expect(Channel *channel, const Binning *binning, uint64_t count, float low, float high) {
    if (!channel->count || low < channel->low) channel->low = low;
    if (!channel->count || high > channel->high) channel->high = high;
    channel->count += count;
    int32_t first = bin_of(binning, channel->low), last = bin_of(binning, channel->high);
    size_t size = (size_t)(last - first) + 1;
    if (covers(channel, first, last) || size * VALUES_PER_COUNT > channel->count) return 1;

    uint64_t *window = calloc(size, sizeof *window);
    if (!window) return 0;
    if (channel->size)
        memcpy(window + (channel->first - first), channel->window,
               (size_t)channel->size * sizeof *window);
    EACH_LISTED(bin, channel, window[bin - first]++);
    free_channel(channel);
    channel->window = window;
    channel->first = first;
    channel->size = (int32_t)size;
    return 1;
}

typedef enum { IN_WINDOW, IN_NARROW, IN_WIDE, NO_MEMORY } Place;

/* Where `count` values from `low` to `high` go. A list has room for them afterwards. */
static Place place_for(Channel *channel, const Binning *binning, uint64_t count, float low,
                       float high) {
    if (!expect(channel, binning, count, low, high)) return NO_MEMORY;
    int32_t lowest = bin_of(binning, low), highest = bin_of(binning, high);
    if (covers(channel, lowest, highest)) return IN_WINDOW;
    if (lowest >= INT16_MIN && highest <= INT16_MAX)
        return reserve(&channel->narrow, (size_t)count, sizeof(int16_t)) ? IN_NARROW : NO_MEMORY;
    return reserve(&channel->wide, (size_t)count, sizeof(int32_t)) ? IN_WIDE : NO_MEMORY;
}

static int are_equal(const int32_t *bins, size_t count) {
    return bins[0] == bins[count - 1] && !memcmp(bins, bins + 1, (count - 1) * sizeof *bins);
}

static void keep_bins(Channel *channel, Place place, const int32_t *restrict bins, size_t count) {
    if (place == IN_WINDOW) {
        uint64_t *window = channel->window;
        ptrdiff_t first = channel->first;
        /* On flat colour, each increment would wait for the one before. */
        if (are_equal(bins, count)) window[bins[0] - first] += count;
        else
            _Pragma("GCC unroll 4") for (size_t at = 0; at < count; at++)
                window[bins[at] - first]++;
    } else if (place == IN_NARROW) {
        int16_t *end = (int16_t *)channel->narrow.items + channel->narrow.count;
        for (size_t at = 0; at < count; at++) end[at] = (int16_t)bins[at];
        channel->narrow.count += count;
    } else {
        memcpy((int32_t *)channel->wide.items + channel->wide.count, bins, count * sizeof *bins);
        channel->wide.count += count;
    }
}

INLINE void keep_repeated(Channel *channel, Place list, int32_t bin, uint64_t times) {
    for (; times; times--)
        if (list == IN_NARROW)
            ((int16_t *)channel->narrow.items)[channel->narrow.count++] = (int16_t)bin;
        else ((int32_t *)channel->wide.items)[channel->wide.count++] = bin;
}

/* NaN and infinities are left out. `spare` holds `count` values, and `values` may lie in it. */
static int enter_values(Channel *channel, const Binning *binning, const TallyLoops *loops,
                        const float *values, size_t count, float *spare) {
    float low, high;
    if (!loops->find_extremes(values, count, &low, &high)) {
        size_t finite = 0;
        for (size_t at = 0; at < count; at++) {
            float value = spare[finite] = values[at];
            finite += fabsf(value) <= FLT_MAX;
        }
        if (!finite) return 1;
        values = spare;
        count = finite;
        loops->find_extremes(values, count, &low, &high);
    }
    Place place = place_for(channel, binning, count, low, high);
    if (place == NO_MEMORY) return 0;
    int32_t bins[PIECE];
    for (size_t at = 0; at < count; at += PIECE) {
        size_t size = count - at < PIECE ? count - at : PIECE;
        loops->sum_values(binning, values + at, size, channel->totals, bins);
        keep_bins(channel, place, bins, size);
    }
    return 1;
}

/* Enter one whole piece or more in a single pass, through COUNTED_BINS `counts` that are zero
 * before and after. It gives how many values it took, which is none if any is extreme or not
 * finite. -1 if memory ran out. */
static ptrdiff_t enter_at_once(Channel *channel, const Binning *binning, const TallyLoops *loops,
                               const float *values, size_t count, uint32_t *counts) {
    Sums sums = {.low = values[0], .high = values[0]};
    size_t taken = 0;
    for (; taken + LONG_PIECE <= count; taken += LONG_PIECE) {
        loops->count_values(binning, values + taken, &sums, counts);
        if (!isfinite(sums.totals[1]) || bin_of(binning, sums.low) < INT16_MIN ||
            bin_of(binning, sums.high) > INT16_MAX) {
            memset(counts, 0, COUNTED_BINS * sizeof *counts);
            return 0;
        }
    }
    Place place = place_for(channel, binning, taken, sums.low, sums.high);
    if (place == NO_MEMORY) return -1;
    channel->totals[0] += sums.totals[0];
    channel->totals[1] += sums.totals[1];
    const int32_t end = bin_of(binning, sums.high) + 1;
    /* Negative bins were counted at the far end. */
    for (int32_t bin = bin_of(binning, sums.low), stop; bin < end; bin = stop) {
        stop = bin < 0 && end > 0 ? 0 : end;
        uint32_t *own = counts + (uint16_t)bin;
        const size_t size = (size_t)(stop - bin);
        if (place == IN_WINDOW) {
            uint64_t *window = channel->window + (bin - channel->first);
            for (size_t at = 0; at < size; at++) window[at] += own[at];
        } else {
            for (size_t at = 0; at < size; at++)
                keep_repeated(channel, place, bin + (int32_t)at, own[at]);
        }
        memset(own, 0, size * sizeof *own);
    }
    return (ptrdiff_t)taken;
}

static int add_channel(Channel *channel, const Channel *other, const Binning *binning) {
    if (!other->count) return 1;
    Place place = place_for(channel, binning, other->count, other->low, other->high);
    if (place == NO_MEMORY) return 0;
    channel->totals[0] += other->totals[0];
    channel->totals[1] += other->totals[1];
    const int32_t size = other->size;
    if (place == IN_WINDOW) {
        uint64_t *restrict window = channel->window;
        ptrdiff_t first = channel->first, offset = other->first - first;
        for (int32_t at = 0; at < size; at++) window[offset + at] += other->window[at];
        EACH_LISTED(bin, other, window[bin - first]++);
        return 1;
    }
    for (int32_t at = 0; at < size; at++)
        keep_repeated(channel, place, other->first + at, other->window[at]);
    if (place == IN_NARROW) {
        int16_t *restrict end = (int16_t *)channel->narrow.items + channel->narrow.count;
        EACH_LISTED(bin, other, *end++ = (int16_t)bin);
        channel->narrow.count += other->narrow.count + other->wide.count;
    } else {
        EACH_LISTED(bin, other, keep_repeated(channel, place, bin, 1));
    }
    return 1;
}

/* How many values lie in the bins before `end`. */
static uint64_t count_before(const Channel *channel, const TallyLoops *loops, int32_t end) {
    uint64_t count = 0;
    int32_t in_window = end - channel->first < channel->size ? end - channel->first : channel->size;
    for (int32_t at = 0; at < in_window; at++) count += channel->window[at];
    const int32_t *wide = channel->wide.items;
    for (size_t at = 0; at < channel->wide.count; at++) count += wide[at] < end;
    if (end > INT16_MAX) return count + channel->narrow.count;
    if (end < INT16_MIN) return count;
    return count + loops->count_below(channel->narrow.items, channel->narrow.count, (int16_t)end);
}

/* The bin of the value that has `rank` values before it. It is `lowest` or above, and likely within
 * `reach` of that. */
static int32_t bin_at(const Channel *channel, const TallyLoops *loops, uint64_t rank,
                      int32_t lowest, int32_t reach) {
    if (!channel->narrow.count && !channel->wide.count) {
        int32_t at = 0;
        for (; rank >= channel->window[at]; at++) rank -= channel->window[at];
        return channel->first + at;
    }
    if (reach < 1) reach = 1;
    for (; count_before(channel, loops, lowest + reach) <= rank; reach *= 2) lowest += reach;
    for (int32_t end = lowest + reach; end - lowest > 1;) {
        int32_t middle = lowest + (end - lowest) / 2;
        if (count_before(channel, loops, middle) <= rank) lowest = middle;
        else end = middle;
    }
    return lowest;
}

static double wrapped(double angle, double turn) {
    angle = fmod(angle, turn);
    /* A tiny negative angle would round to a whole turn. */
    return angle < 0 ? fmod(angle + turn, turn) : angle;
}

static double mean_of(const Channel *channel, const Binning *binning) {
    if (channel->low == channel->high) return channel->low;
    if (!binning->turn) return channel->totals[0] / (double)channel->count;
    double radians = atan2(channel->totals[1], channel->totals[0]);
    return wrapped(radians * (binning->turn / TAU), binning->turn);
}

static double deviation_of(const Channel *channel, const Binning *binning) {
    if (channel->low == channel->high) return 0;
    double first = channel->totals[0] / (double)channel->count;
    double second = channel->totals[1] / (double)channel->count;
    if (!binning->turn) return sqrt(fmax(second - first * first, 0));
    double length = fmax(hypot(first, second), DBL_EPSILON);
    return sqrt(fmax(-2 * log(length), 0)) * (binning->turn / TAU);
}

/* Angles are ranked from the side opposite their mean. So many lie before that. */
static uint64_t skipped_of(const Channel *channel, const Binning *binning,
                           const TallyLoops *loops) {
    if (!binning->turn) return 0;
    double opposite = wrapped(mean_of(channel, binning) + binning->turn / 2, binning->turn);
    return count_before(channel, loops, bin_of(binning, (float)opposite)) % channel->count;
}

/* As `np.quantile`, to half a bin. */
static double quantile_of(const Channel *channel, const Binning *binning, const TallyLoops *loops,
                          double share, uint64_t skipped) {
    double place = share * (double)(channel->count - 1), weight = place - floor(place), values[2];
    int32_t bin = bin_of(binning, channel->low), reach = bin_of(binning, channel->high) + 1 - bin;
    for (int above = 0; above <= (weight > 0); above++) {
        uint64_t rank = (uint64_t)place + (uint64_t)above + skipped;
        double lap = rank >= channel->count ? binning->turn : 0, value = channel->high;
        rank %= channel->count;
        if (rank == 0) {
            value = channel->low;
        } else if (rank < channel->count - 1) {
            bin = bin_at(channel, loops, rank, bin, reach);
            /* The next value is seldom further. */
            reach = 1;
            value = fmin(fmax(centre_of(binning, bin), channel->low), channel->high);
        }
        values[above] = value + lap;
    }
    double value = weight > 0 ? values[0] + (values[1] - values[0]) * weight : values[0];
    return skipped ? wrapped(value, binning->turn) : value;
}
