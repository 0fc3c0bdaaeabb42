/* The commonest programs as single loops, which keep a pixel in registers from load to store.
 *
 * They are built from the stages' own functions, so their results are the same to the bit. They
 * serve ordinary values only, and stop at the first step that has others. Their constants stay in
 * the program's memory: there are too many for the registers, and a copy would only be spilled.
 */

#define NO_SHORTCUT ((Shortcut){"stages", NULL})

#ifndef WINDOW
static Shortcut find_shortcut(MAYBE_UNUSED const Job *job) { return NO_SHORTCUT; }
#else

#define VECTORS_A_STEP 2
#define SAMPLE_VECTORS (3 * VECTORS_A_STEP)
#define STEP (VECTORS_A_STEP * LANES)
#define PIXELS_AHEAD 256

INLINE Triple triple_at(const V *samples, int j) {
    return (Triple){samples[3 * j], samples[3 * j + 1], samples[3 * j + 2]};
}

INLINE void set_triple(V *samples, int j, Triple color) {
    samples[3 * j] = color.x;
    samples[3 * j + 1] = color.y;
    samples[3 * j + 2] = color.z;
}

INLINE Triple in_order(Triple color, int is_bgr) {
    return is_bgr ? (Triple){color.z, color.y, color.x} : color;
}

INLINE void prefetch_step(const char *pixels, size_t pixel_bytes) {
    IN_STEP(line, (int)((STEP * pixel_bytes + CACHE_LINE - 1) / CACHE_LINE))
        prefetch(pixels, PIXELS_AHEAD * pixel_bytes + (size_t)line * CACHE_LINE);
}

INLINE void read_step(V *samples, const char *input, size_t done, SampleType type, int is_bgr) {
    const size_t pixel_bytes = 3 * sample_size(type);
    const char *from = input + done * pixel_bytes;
    V no_alpha;
    prefetch_step(from, pixel_bytes);
    IN_STEP(j, VECTORS_A_STEP) {
        Triple color = read_pixels(from + (size_t)j * LANES * pixel_bytes, type, 3, 0, &no_alpha);
        set_triple(samples, j, in_order(color, is_bgr));
    }
}

INLINE void write_step(const V *samples, char *output, size_t done, SampleType type, int is_bgr) {
    const size_t pixel_bytes = 3 * sample_size(type);
    char *to = output + done * pixel_bytes;
    prefetch_step(to, pixel_bytes);
    IN_STEP(j, VECTORS_A_STEP)
        write_pixels(to + (size_t)j * LANES * pixel_bytes, in_order(triple_at(samples, j), is_bgr),
                     splat(0), type, 3);
}

/* As unsigned integers, negative floats and NaN lie above all positive ones. */
INLINE int has_sample_above(const V *samples, real limit) {
    U largest = (U)samples[0];
    IN_STEP(j, SAMPLE_VECTORS - 1) largest = larger_bits(largest, (U)samples[j + 1]);
    return any_above(largest, (U)splat(limit));
}

/* Negated as integers, the smallest floats are the largest, and zero stays zero. */
INLINE int has_sample_below(const V *samples, real limit) {
    U largest = {0};
    IN_STEP(j, SAMPLE_VECTORS) largest = larger_bits(largest, -(U)samples[j]);
    return any_above(largest, -(U)splat(limit));
}

INLINE int has_size_above(const V *samples, real limit) {
    V sizes[SAMPLE_VECTORS];
    IN_STEP(j, SAMPLE_VECTORS) sizes[j] = absolute(samples[j]);
    return has_sample_above(sizes, limit);
}

/* Whether the stage covers that many planes, and `reach` holds every base below 2. */
static int is_plain_power(const Stage *stage, int planes, int degree, Reach reach) {
    const Power *k = stage->constants;
    return stage->kind == KIND_power && k->plane_count == planes && k->degree <= degree &&
           reach_for(k->lowest, EXPONENT_OF_ONE) <= reach;
}

#include "shortcuts_from_rgb.h"
#include "shortcuts_table.h"
#include "shortcuts_to_rgb.h"

static Shortcut find_shortcut(const Job *job) {
    if (job->input.type == FLOAT64 || job->input.channels != 3) return NO_SHORTCUT;
    Shortcut found = find_shortcut_from_rgb(job);
    if (!found.run) found = find_shortcut_to_rgb(job);
    if (!found.run) found = find_shortcut_table(job);
    return found;
}
#endif
