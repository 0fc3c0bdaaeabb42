/* Stages that watch the range of the values, and mark the pixels that leave it. */
#pragma once

CONSTANTS(Range, {
    real low[3], high[3];
    /* Where this is set, a NaN is an undefined angle, and counts as 0. */
    real is_angle[3];
    real tracks_peak;
});

STAGE(guard_range, Range) {
    const Range k = *constants;
    V peak = splat(0);
    for (int c = 0; c < 3; c++) {
        V *plane = block->plane[c], low = splat(k.low[c]), high = splat(k.high[c]);
        Mask is_clean = equal(peak, peak);
        EACH_VECTOR(i, block) {
            is_clean &= within(plane[i], low, high);
            peak = maximum(plane[i], peak);
        }
        if (lanes_of(is_clean) == ALL_LANES) continue;
        EACH_VECTOR(i, block) {
            if (k.is_angle[c]) plane[i] = choose(equal(plane[i], plane[i]), plane[i], splat(0));
            keep_only(block, i, within(plane[i], low, high));
        }
        /* What was marked does not count towards the peak. */
        peak = splat(0);
        for (int seen = 0; seen <= c; seen++)
            EACH_VECTOR(i, block) peak = maximum(block->plane[seen][i], peak);
    }
    if (!k.tracks_peak || !lanes_of(less(splat((real)block->tally->peak), peak))) return;
    real lanes[LANES];
    store(lanes, peak);
    for (int lane = 0; lane < LANES; lane++)
        if (lanes[lane] > block->tally->peak) block->tally->peak = lanes[lane];
}

/* Samples so close to zero that their squares or quotients would underflow. */
CONSTANTS(Tiny, {
    real smallest;
});

STAGE(guard_tiny, Tiny) {
    V smallest = splat(constants->smallest), zero = splat(0);
    for (int c = 0; c < 3; c++) {
        EACH_VECTOR(i, block) {
            V x = block->plane[c][i];
            keep_only(block, i, equal(x, zero) | at_most(smallest, x));
        }
    }
}

/* A channel far smaller than the others has lost its digits to cancellation. */
CONSTANTS(Balance, {
    real least_share;
    real allows_negative;
});

STAGE(guard_balance, Balance) {
    const Balance k = *constants;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        Triple size = {absolute(color.x), absolute(color.y), absolute(color.z)};
        V weakest = least(k.allows_negative ? size : color);
        keep_only(block, i, at_most(greatest(size) * k.least_share, weakest));
    }
}

/* Clamp to 0-1, and count the pixels that lay further out than the tolerance. */
CONSTANTS(Clip, {
    real tolerance;
});

INLINE unsigned lanes_outside(Triple color, real tolerance) {
    return lanes_of(less(least(color), splat(-tolerance)) |
                    less(splat(1 + tolerance), greatest(color)));
}

INLINE Triple clamped(Triple color) {
    V zero = splat(0), one = splat(1);
    return (Triple){clamp(color.x, zero, one), clamp(color.y, zero, one),
                    clamp(color.z, zero, one)};
}

STAGE(clip, Clip) {
    real tolerance = constants->tolerance;
    int64_t clipped = 0;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        unsigned outside = lanes_outside(color, tolerance);
        int in_use = block->pixels - i * LANES;
        clipped += __builtin_popcount(in_use < LANES ? outside & ((1u << in_use) - 1) : outside);
        set_color(block, i, clamped(color));
    }
    block->tally->clipped += clipped;
}

/* What the integer form of a space cannot hold. The store clamps it; this only counts it. */

CONSTANTS(Limits, { real low[3], high[3]; });

INLINE unsigned lanes_beyond(Triple color, const Limits *k) {
    const V x[] = {color.x, color.y, color.z};
    Mask is_beyond = less(x[0], x[0]);
    IN_STEP(c, 3) is_beyond |= less(x[c], splat(k->low[c])) | less(splat(k->high[c]), x[c]);
    return lanes_of(is_beyond);
}

/* How many of the lanes of vector i are pixels, and not padding. */
INLINE int count_in_use(const Block *block, int i, unsigned lanes) {
    int in_use = block->pixels - i * LANES;
    if (in_use <= 0) return 0;
    return __builtin_popcount(in_use < LANES ? lanes & ((1u << in_use) - 1) : lanes);
}

STAGE(count_clipped, Limits) {
    const Limits k = *constants;
    int64_t clipped = 0;
    EACH_VECTOR(i, block) clipped += count_in_use(block, i, lanes_beyond(color_at(block, i), &k));
    block->tally->clipped += clipped;
}
