/* What the integer form of a space cannot hold. The store clamps it; this only counts it. */
#pragma once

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
