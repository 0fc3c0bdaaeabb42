/* The commonest programs as single loops, which keep a pixel in registers from load to store.
 *
 * They are built from the stages' own functions, so their results are the same to the bit. They
 * serve ordinary values only, and stop at the first step that has others. Their constants stay in
 * the program's memory: there are too many for the registers, and a copy would only be spilled.
 */

#define NO_FUSED_LOOP ((FusedLoop){"stages", NULL})

#ifndef WINDOW
static FusedLoop find_fused_loop(MAYBE_UNUSED const Job *job) { return NO_FUSED_LOOP; }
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

/* How a fused loop reads and writes a step of pixels.
 *
 * A loop is compiled for each common pair of interleaved sample types, and once more for
 * ANY_FORMAT. That one asks the format at every step, which a branch predictor soon learns.
 */
#define ANY_FORMAT ((SampleType)(FLOAT64 + 1))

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

/* The first `channels` of each triple, interleaved. Integer types take what `to_code` gives. */
INLINE void write_channels(const V *samples, char *output, size_t done, SampleType type,
                           int channels) {
    const size_t pixel_bytes = (size_t)channels * sample_size(type);
    char *to = output + done * pixel_bytes;
    prefetch_step(to, pixel_bytes);
    IN_STEP(j, VECTORS_A_STEP)
        write_pixels(to + (size_t)j * LANES * pixel_bytes, triple_at(samples, j), splat(0), type,
                     channels);
}

/* RGB in 0-1, or floats of a space. */
INLINE void write_step(const V *samples, char *output, size_t done, SampleType type, int is_bgr) {
    V stored[SAMPLE_VECTORS];
    IN_STEP(j, VECTORS_A_STEP) set_triple(stored, j, in_order(triple_at(samples, j), is_bgr));
    if (is_integer(type))
        IN_STEP(j, SAMPLE_VECTORS) stored[j] = mad(stored[j], splat(top_code(type)), splat(0.5));
    write_channels(stored, output, done, type, 3);
}

/* As `write_channels`, for codes that need no clamping. */
INLINE void write_bytes_step(const V *codes, char *output, size_t done, int is_bgr) {
    char *to = output + 3 * done;
    prefetch_step(to, 3);
    IN_STEP(j, VECTORS_A_STEP)
        write_rgb8(to + 3 * j * LANES, in_order(triple_at(codes, j), is_bgr));
}

INLINE void read_planes_step(V *samples, const PixelFormat *format, const char *input, size_t done,
                             SampleType type) {
    IN_STEP(c, 3) {
        const char *from = input + format->order[c] * format->plane_stride;
        from += done * sample_size(type);
        prefetch_step(from, sample_size(type));
        IN_STEP(j, VECTORS_A_STEP)
            samples[3 * j + c] = read_samples(from + (size_t)j * LANES * sample_size(type), type, 0);
    }
}

INLINE void step_from_codes(V *samples, const Codes *codes) {
    IN_STEP(j, SAMPLE_VECTORS) samples[j] = from_code(samples[j], codes, j % 3);
}

INLINE void step_to_codes(V *samples, const Codes *codes) {
    IN_STEP(j, SAMPLE_VECTORS) samples[j] = to_code(samples[j], codes, j % 3);
}

/* The spaces that have fused loops keep any hue in their first channel. */
INLINE void wrap_step(V *samples, const Codes *codes) {
    IN_STEP(j, VECTORS_A_STEP) samples[3 * j] = wrapped(samples[3 * j], codes);
}

INLINE void read_any_step(V *samples, const PixelFormat *format, const Codes *codes,
                          const char *input, size_t done) {
    if (format->is_planar) {
        WITH_TYPE_OF(format, read_planes_step(samples, format, input, done, type));
    } else {
        WITH_TYPE_OF(format, read_step(samples, input, done, type, 0));
        IN_STEP(j, VECTORS_A_STEP)
            set_triple(samples, j, in_order(triple_at(samples, j), format->is_bgr));
    }
    if (codes && format->is_coded) step_from_codes(samples, codes);
}

INLINE void write_step_as(const V *samples, const PixelFormat *format, char *output, size_t done,
                          SampleType type) {
    if (format->is_planar || format->channels == 1) {
        IN_STEP(c, 3) {
            if (c >= format->channels) continue;
            char *to = output + c * format->plane_stride + done * sample_size(type);
            prefetch_step(to, sample_size(type));
            IN_STEP(j, VECTORS_A_STEP)
                write_samples(to + (size_t)j * LANES * sample_size(type), samples[3 * j + c], type);
        }
    } else if (format->channels == 2) {
        write_channels(samples, output, done, type, 2);
    } else {
        write_channels(samples, output, done, type, 3);
    }
}

INLINE void write_any_step(V *samples, const PixelFormat *format, const Codes *codes, char *output,
                           size_t done) {
    if (format->hue_plane >= 0) wrap_step(samples, codes);
    if (is_integer(format->type)) step_to_codes(samples, codes);
    if (format->is_picked || format->is_bgr) {
        V planes[SAMPLE_VECTORS];
        IN_STEP(j, SAMPLE_VECTORS) planes[j] = samples[j];
        IN_STEP(j, SAMPLE_VECTORS) samples[j] = planes[j - j % 3 + format->order[j % 3]];
    }
    WITH_TYPE_OF(format, write_step_as(samples, format, output, done, type));
}

/* The last stage's constants, if it counts what integers cannot hold. */
static const Limits *limits_of(const Program *program) {
    if (!program->length) return NULL;
    const Stage *last = &program->stages[program->length - 1];
    return last->kind == KIND_count_clipped ? last->constants : NULL;
}

/* Whether `read_any_step` and `write_any_step` serve the job. */
static int is_fusable(const Job *job) {
    const PixelFormat *output = &job->output;
    for (int c = 0; c < output->channels; c++)
        if (output->order[c] == ALPHA) return 0;
    return job->input.channels == 3 && !job->input.keeps_residuals && output->channels <= 3 &&
           output->hue_plane <= 0;
}

/* The type of a format that is three interleaved channels in their usual order, or ANY_FORMAT. */
static SampleType interleaved_type(const PixelFormat *format) {
    int is_usual = format->type != FLOAT16 && format->type != FLOAT64;
    return is_usual && !format->is_planar && !format->is_picked ? format->type : ANY_FORMAT;
}

/* Whether `read_step` or `write_step` serves the format. */
static int is_plain(const PixelFormat *format) {
    return interleaved_type(format) != ANY_FORMAT && !format->is_coded;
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

#include "fused/coarse.h"
#include "fused/from_rgb.h"
#include "fused/table.h"
#include "fused/to_rgb.h"

static FusedLoop find_fused_loop(const Job *job) {
    if (!is_fusable(job)) return NO_FUSED_LOOP;
    FusedLoop found = find_fused_from_rgb(job);
    if (!found.run) found = find_fused_to_rgb(job);
    if (!found.run) found = find_fused_from_hexagon(job);
    if (!found.run) found = find_fused_coarse(job);
    /* The loops above serve any format. */
    if (!is_plain(&job->input) || !is_plain(&job->output)) return found;
    if (!found.run) found = find_fused_table(job);
    return found;
}
#endif
