/* The figures of one channel of one group, which has at least one value. */
#include "tally/channel.h"

#define TAU 6.28318530717958647692

static uint64_t narrow_before(const List *bins, const TallyLoops *loops, int32_t end) {
    if (!bins->count || end < INT16_MIN) return 0;
    return end > INT16_MAX ? bins->count
                           : loops->count_below(bins->items, bins->count, (int16_t)end);
}

/* How many values lie in the bins before `end`. */
static uint64_t count_before(const Channel *channel, const TallyLoops *loops, int32_t end) {
    uint64_t count = 0;
    int32_t in_window = end - channel->first < channel->size ? end - channel->first : channel->size;
    for (int32_t at = 0; at < in_window; at++) count += channel->window[at];
    const int32_t *wide = channel->wide.items;
    for (size_t at = 0; at < channel->wide.count; at++) count += wide[at] < end;
    int32_t in_packed = end - channel->first_packed;
    uint32_t packed = 0;
    if (in_packed > channel->packed_size) in_packed = channel->packed_size;
    for (ptrdiff_t at = 0; at < in_packed; at++) packed += channel->packed[at];
    count += packed + CARRY * narrow_before(&channel->carries, loops, end);
    return count + narrow_before(&channel->narrow, loops, end);
}

/* The bin of the value that has `rank` values before it. It is `lowest` or above, and likely within
 * `reach` of that. */
static int32_t bin_at(const Channel *channel, const TallyLoops *loops, uint64_t rank,
                      int32_t lowest, int32_t reach) {
    if (!channel->packed && !channel->narrow.count && !channel->wide.count) {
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
