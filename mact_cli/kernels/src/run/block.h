/* A block of pixels, one plane a channel, small enough to stay in the first-level cache, and
 * how a stage that works on one is declared. */
#define BLOCK 256
#define PLANES 6
#define CACHE_LINE 64
#define ALL_LANES ((1u << LANES) - 1)

typedef struct Block {
    /* Planes 0-2 hold the colour. The others are spare, for stages to hand values on. */
    V plane[PLANES][BLOCK / LANES];
    V alpha[BLOCK / LANES];
    /* The pixels in use, and the vectors that hold them. The last is padded with zeros. */
    int pixels, vectors;
    /* Pixels that the stages cannot serve. `marks` is all zero unless `has_marks`. */
    int has_marks;
    uint8_t marks[BLOCK];
    Tally *tally;
} Block;

#define EACH_VECTOR(i, block) for (int i = 0, i##_end = (block)->vectors; i < i##_end; i++)

/* Working on several vectors in step hides the latency of long polynomials. A group may run past
 * the vectors in use, into values that nothing reads. */
#define GROUP 4
#ifdef __clang__
/* Given a number, clang unrolls before it has inlined the count, and leaves the vectors in memory.
 */
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("GCC unroll 8")
#endif
#define IN_STEP(j, count) UNROLL for (int j = 0; j < (count); j++)

INLINE Triple color_at(const Block *block, int i) {
    return (Triple){block->plane[0][i], block->plane[1][i], block->plane[2][i]};
}

INLINE void set_color(Block *block, int i, Triple color) {
    block->plane[0][i] = color.x;
    block->plane[1][i] = color.y;
    block->plane[2][i] = color.z;
}

/* A plane as single samples. */
INLINE real *samples_of(Block *block, int plane) { return (real *)block->plane[plane]; }

static __attribute__((noinline)) void mark_lanes(Block *block, int i, unsigned lanes) {
    block->has_marks = 1;
    for (; lanes; lanes &= lanes - 1) {
        int pixel = i * LANES + __builtin_ctz(lanes);
        block->marks[pixel] = 1;
        for (int plane = 0; plane < PLANES; plane++) samples_of(block, plane)[pixel] = 0;
    }
}

/* Give up on the other pixels of vector i. They are zeroed, so later stages stay in range. */
INLINE void keep_only(Block *block, int i, Mask served) {
    unsigned others = lanes_of(served) ^ ALL_LANES;
    if (UNLIKELY(others)) mark_lanes(block, i, others);
}

INLINE Mask within(V x, V low, V high) { return at_most(low, x) & at_most(x, high); }

/* NaN becomes `low`. */
INLINE V clamp(V x, V low, V high) { return minimum(maximum(x, low), high); }

INLINE V least(Triple color) { return minimum(minimum(color.x, color.y), color.z); }
INLINE V greatest(Triple color) { return maximum(maximum(color.x, color.y), color.z); }

/* The quotient, or 0 where the denominator is 0. */
INLINE V ratio(V numerator, V denominator) {
    return choose(equal(denominator, splat(0)), splat(0), numerator / denominator);
}

#define TEXT_OF(...) #__VA_ARGS__
#define MAYBE_UNUSED __attribute__((unused))

/* A struct, and its text, by which Python fills it. A field is a `real`, an array of them whose
 * lengths expand to plain numbers, or another such struct. setup.py lists each line that starts
 * with this macro in constants_list.h. */
#define CONSTANTS(Name, ...)         \
    typedef struct __VA_ARGS__ Name; \
    static ConstantsInfo constants_info_##Name = {#Name, TEXT_OF(__VA_ARGS__)}

/* Starts a function of `stage`, `constants` and `block`. It must be listed in stages/all.h. */
#define STAGE(name, Constants)                                                                    \
    _Static_assert(KIND_##name >= 0, "a stage is listed in stages/all.h");                        \
    INLINE void stage_body_##name(const Stage *, const Constants *, Block *restrict);             \
    static void stage_##name(const Stage *stage, Block *restrict block) {                         \
        stage_body_##name(stage, stage->constants, block);                                        \
    }                                                                                             \
    static StageInfo stage_info_##name = {#name, stage_##name, &constants_info_##Constants,       \
                                          sizeof(Constants) / sizeof(real)};                      \
    INLINE void stage_body_##name(MAYBE_UNUSED const Stage *stage,                                \
                                  MAYBE_UNUSED const Constants *constants, Block *restrict block)
