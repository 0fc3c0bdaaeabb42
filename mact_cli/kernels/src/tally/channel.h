/* What is kept of one channel of one group.
 *
 * A histogram has three stores, and a value is in one of them. A few values are a list of their
 * bins. More are packed into a byte for each bin, once that is smaller, so memory stops growing
 * with them. Very many have a window of full counts, which is the fastest. A function that gives an
 * int gives 0 if memory ran out. */
#pragma once
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tally/loops.h"

#define INLINE static inline __attribute__((always_inline))
/* So many values are binned at a time, in the first-level cache. A multiple of any vector. */
#define PIECE 1024
#define COUNTED_BINS (UINT16_MAX + 1)
/* Fewer values than this do not repay a walk over full counts of their bins. */
#define MANY_VALUES 50000
#define CARRY (UINT8_MAX + 1)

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
    /* The same in bytes, and the int16 bin of each that ran over, which stands for CARRY values. */
    uint8_t *packed;
    int32_t first_packed, packed_size;
    List carries;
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
    free(channel->packed);
    channel->packed = NULL;
    channel->packed_size = 0;
    empty(&channel->carries);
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

#define EACH_PACKED(bin, times, channel, statement)                                               \
    do {                                                                                          \
        const size_t size_ = (size_t)(channel)->packed_size;                                      \
        for (size_t at_ = 0; at_ < size_ + (channel)->carries.count; at_++) {                     \
            int32_t bin = at_ < size_ ? (channel)->first_packed + (int32_t)at_                    \
                                      : ((const int16_t *)(channel)->carries.items)[at_ - size_]; \
            uint64_t times = at_ < size_ ? (channel)->packed[at_] : CARRY;                        \
            statement;                                                                            \
        }                                                                                         \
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

/* `window` starts at bin `first`, and covers all of the channel's values. */
static void add_to_window(uint64_t *restrict window, ptrdiff_t first, const Channel *channel) {
    const ptrdiff_t offset = channel->first - first, size = channel->size;
    for (ptrdiff_t at = 0; at < size; at++) window[offset + at] += channel->window[at];
    EACH_PACKED(bin, times, channel, window[bin - first] += times);
    EACH_LISTED(bin, channel, window[bin - first]++);
}

/* Note that `count` values from `low` to `high` are coming, and widen the window if that pays. */
static int expect(Channel *channel, const Binning *binning, uint64_t count, float low, float high) {
    if (!channel->count || low < channel->low) channel->low = low;
    if (!channel->count || high > channel->high) channel->high = high;
    channel->count += count;
    int32_t first = bin_of(binning, channel->low), last = bin_of(binning, channel->high);
    size_t size = (size_t)(last - first) + 1;
    /* It must be no larger than a list of these values, or than the carries of all. */
    uint64_t items = size * sizeof(uint64_t) / sizeof(int16_t);
    int pays = (count >= MANY_VALUES && items <= count) || items <= channel->count / CARRY;
    if (!pays || covers(channel, first, last)) return 1;

    uint64_t *window = calloc(size, sizeof *window);
    if (!window) return 0;
    add_to_window(window, first, channel);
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

/* Move the narrow list into the packed counts, unless they would grow by more than it takes. */
static int pack(Channel *channel, const Binning *binning) {
    int32_t first = bin_of(binning, channel->low), last = bin_of(binning, channel->high);
    first = first < INT16_MIN ? INT16_MIN : first;
    last = last > INT16_MAX ? INT16_MAX : last;
    const size_t count = channel->narrow.count, old_size = (size_t)channel->packed_size;
    const size_t size = (size_t)(last - first) + 1;
    if (!count || size > old_size + count * sizeof(int16_t)) return 1;
    if (size > old_size) {
        uint8_t *wider = calloc(size, 1);
        if (!wider) return 0;
        if (old_size) memcpy(wider + (channel->first_packed - first), channel->packed, old_size);
        free(channel->packed);
        channel->packed = wider;
        channel->first_packed = first;
        channel->packed_size = (int32_t)size;
    }
    uint8_t *packed = channel->packed;
    const int16_t *bins = channel->narrow.items;
    for (size_t at = 0; at < count; at++) {
        if (++packed[bins[at] - first]) continue;
        if (!reserve(&channel->carries, 1, sizeof *bins)) return 0;
        ((int16_t *)channel->carries.items)[channel->carries.count++] = bins[at];
    }
    empty(&channel->narrow);
    return 1;
}

static int add_channel(Channel *channel, const Channel *other, const Binning *binning) {
    if (!other->count) return 1;
    Place place = place_for(channel, binning, other->count, other->low, other->high);
    if (place == NO_MEMORY) return 0;
    channel->totals[0] += other->totals[0];
    channel->totals[1] += other->totals[1];
    if (place == IN_WINDOW) {
        add_to_window(channel->window, channel->first, other);
        return 1;
    }
    for (int32_t at = 0; at < other->size; at++)
        keep_repeated(channel, place, other->first + at, other->window[at]);
    EACH_PACKED(bin, times, other, keep_repeated(channel, place, bin, times));
    if (place == IN_NARROW) {
        int16_t *restrict end = (int16_t *)channel->narrow.items + channel->narrow.count;
        EACH_LISTED(bin, other, *end++ = (int16_t)bin);
        channel->narrow.count += other->narrow.count + other->wide.count;
    } else {
        EACH_LISTED(bin, other, keep_repeated(channel, place, bin, 1));
    }
    return pack(channel, binning);
}
