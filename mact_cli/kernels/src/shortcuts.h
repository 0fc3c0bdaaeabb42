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

#include "shortcuts_layouts.h"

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

#include "shortcuts_coarse.h"
#include "shortcuts_from_hexagon.h"
#include "shortcuts_from_rgb.h"
#include "shortcuts_table.h"
#include "shortcuts_to_rgb.h"

static Shortcut find_shortcut(const Job *job) {
    if (!is_fusable(job)) return NO_SHORTCUT;
    Shortcut found = find_shortcut_from_rgb(job);
    if (!found.run) found = find_shortcut_to_rgb(job);
    if (!found.run) found = find_shortcut_from_hexagon(job);
    if (!found.run) found = find_shortcut_coarse(job);
    /* The loops above serve any layout. */
    if (!is_plain(&job->input) || !is_plain(&job->output)) return found;
    if (!found.run) found = find_shortcut_table(job);
    return found;
}
#endif
