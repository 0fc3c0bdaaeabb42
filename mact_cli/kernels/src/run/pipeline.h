/* The loop of every kernel: load a block, run the stages over it, store it. */
#include "run/block.h"

#include "run/load_store.h"
#include "stages/all.h"

/* Written by setup.py. It defines ALL_CONSTANTS. */
#include "constants_list.h"

/* Tentative definitions: those that this kernel has left out stay zero. */
#define DECLARE_STAGE(name, meaning) static StageInfo stage_info_##name;
#define DECLARE_CONSTANTS(Name) static ConstantsInfo constants_info_##Name;
ALL_STAGES(DECLARE_STAGE)
ALL_CONSTANTS(DECLARE_CONSTANTS)

#define STAGE_ENTRY(name, meaning) &stage_info_##name,
#define CONSTANTS_ENTRY(Name) &constants_info_##Name,
static const StageInfo *const STAGE_INFO[] = {ALL_STAGES(STAGE_ENTRY) NULL};
static const ConstantsInfo *const CONSTANTS_INFO[] = {ALL_CONSTANTS(CONSTANTS_ENTRY) NULL};

#include "fused/loops.h"

#define LARGEST_PIXEL (4 * sizeof(double))

/* Integers cannot hold NaN, and get black. */
static void spoil_marked(Block *block, SampleType type) {
    for (int pixel = 0; pixel < block->pixels; pixel++)
        if (block->marks[pixel])
            for (int c = 0; c < 3; c++) samples_of(block, c)[pixel] = is_integer(type) ? 0 : NAN;
}

/* Hand each run of marked pixels to the exact kernel. */
static void rescue_marked(const Job *job, const Block *block, const char *input, char *output) {
    Job exact = {.input = job->input, .output = job->output, .program = job->rescue};
    for (size_t first = 0, end; first < (size_t)block->pixels; first = end + 1) {
        for (end = first; end < (size_t)block->pixels && block->marks[end];) end++;
        if (end > first)
            mact_exact.run(&exact, input + first * pixel_size(&job->input),
                           output + first * pixel_size(&job->output), end - first, block->tally);
    }
}

/* One of `parts` parts of the block that follows `pixels`. */
INLINE void prefetch_part(const PixelFormat *format, const char *pixels, size_t part,
                          size_t parts) {
    if (EXACT) return;
    size_t size = BLOCK * pixel_size(format), lines = size / CACHE_LINE;
    size_t first = lines * part / parts, end = lines * (part + 1) / parts;
    for (int plane = 0; plane < plane_count(format); plane++)
        for (size_t line = first; line < end; line++)
            prefetch(pixels + plane * format->plane_stride, size + line * CACHE_LINE);
}

static void run_block(const Job *job, Block *block, const char *input, char *output, int pixels) {
    const Program *program = job->program;
    block->pixels = pixels;
    block->vectors = (pixels + LANES - 1) / LANES;
    load_block(block, &job->input, input);
    for (size_t step = 0, steps = (size_t)program->length; step < steps; step++) {
        /* Spread the next block's memory traffic over the stages, which cause none. */
        prefetch_part(&job->input, input, step, steps);
        prefetch_part(&job->output, output, step, steps);
        const Stage *stage = &program->stages[step];
        STAGE_INFO[stage->kind]->run(stage, block);
    }
    if (block->has_marks && !job->rescue) spoil_marked(block, job->output.type);
    store_block(block, &job->output, output);
    if (block->has_marks) {
        if (job->rescue) rescue_marked(job, block, input, output);
        memset(block->marks, 0, sizeof block->marks);
        block->has_marks = 0;
    }
}

static void copy_pixels(char *to, const PixelFormat *to_format, const char *from,
                        const PixelFormat *from_format, size_t count) {
    for (int plane = 0; plane < plane_count(to_format); plane++)
        memcpy(to + plane * to_format->plane_stride, from + plane * from_format->plane_stride,
               count * pixel_size(to_format));
}

/* Less than a vector. It takes the same code, so that a result never depends on its position. */
static void run_leftover(const Job *job, Block *block, const char *input, char *output,
                         size_t count) {
    char padded_input[LANES * LARGEST_PIXEL] = {0}, padded_output[LANES * LARGEST_PIXEL];
    Job padded = *job;
    padded.input.plane_stride = padded.output.plane_stride = LANES * sizeof(double);
    copy_pixels(padded_input, &padded.input, input, &job->input, count);
    run_block(&padded, block, padded_input, padded_output, (int)count);
    copy_pixels(output, &job->output, padded_output, &padded.output, count);
}

static void run_job(const Job *job, const char *input, char *output, size_t count, Tally *tally) {
    size_t input_step = pixel_size(&job->input), output_step = pixel_size(&job->output);
    Block block = {.tally = tally};
    /* Pixels that come with no alpha are opaque. */
    for (int i = 0; i < BLOCK / LANES && (size_t)i * LANES < count; i++) block.alpha[i] = splat(1);

    size_t done = 0, leftover = count % LANES;
    while (done < count - leftover) {
        if (job->fused_loop.run) {
            size_t fused = job->fused_loop.run(job, input + done * input_step,
                                               output + done * output_step, count - done, tally);
            tally->fused += (int64_t)fused;
            done += fused;
        }
        size_t pixels = count - leftover - done < BLOCK ? count - leftover - done : BLOCK;
        if (!pixels) break;
        run_block(job, &block, input + done * input_step, output + done * output_step, (int)pixels);
        done += pixels;
    }
    if (leftover)
        run_leftover(job, &block, input + done * input_step, output + done * output_step, leftover);
}

/* The loop over pairs of colours: load both, run the distance's stages, store plane 0. */

INLINE void load_side_as(Block *restrict block, int plane, const char *from, int channels) {
    size_t step = LANES * sizeof(float) * (size_t)channels;
    EACH_VECTOR(i, block) {
        V alpha;
        Triple color = read_pixels(from, FLOAT32, channels, 0, &alpha);
        block->plane[plane][i] = color.x;
        block->plane[plane + 1][i] = color.y;
        block->plane[plane + 2][i] = color.z;
        from += step;
    }
}

static void compare_block(const Program *program, Block *block, const Coordinates *sides,
                          char *output, size_t pixels) {
    block->pixels = (int)pixels;
    block->vectors = (int)(pixels / LANES);
    for (int side = 0; side < 2; side++) {
        if (sides[side].channels == 3) load_side_as(block, 3 * side, sides[side].samples, 3);
        else load_side_as(block, 3 * side, sides[side].samples, 4);
    }
    for (size_t step = 0, steps = (size_t)program->length; step < steps; step++) {
        /* Spread the next block's memory traffic over the stages, which cause none. */
        for (int side = 0; side < 2; side++) {
            size_t size = BLOCK * coordinate_bytes(sides[side]);
            for (size_t at = size * step / steps; at < size * (step + 1) / steps; at += CACHE_LINE)
                prefetch(sides[side].samples, size + at);
        }
        const Stage *stage = &program->stages[step];
        STAGE_INFO[stage->kind]->run(stage, block);
    }
    EACH_VECTOR(i, block)
        write_samples(output + (size_t)i * LANES * sizeof(float), block->plane[0][i], FLOAT32);
}

static void compare_pairs(const Program *program, Coordinates first, Coordinates second,
                          char *output, size_t count) {
    Coordinates sides[2] = {first, second};
    Tally unused = {0};
    Block block = {.tally = &unused};
    while (count >= LANES) {
        size_t pixels = count < BLOCK ? count - count % LANES : BLOCK;
        compare_block(program, &block, sides, output, pixels);
        for (int side = 0; side < 2; side++)
            sides[side].samples += pixels * coordinate_bytes(sides[side]);
        output += pixels * sizeof(float);
        count -= pixels;
    }
    if (!count) return;
    /* Through the same code, so that a pair's result never depends on its position. */
    char padded[2][LANES * 4 * sizeof(float)] = {{0}}, distances[LANES * sizeof(float)];
    for (int side = 0; side < 2; side++) {
        memcpy(padded[side], sides[side].samples, count * coordinate_bytes(sides[side]));
        sides[side].samples = padded[side];
    }
    compare_block(program, &block, sides, distances, LANES);
    memcpy(output, distances, count * sizeof(float));
}

#if EXACT
#define TALLY_LOOPS NULL
#else
#include "tally/sums.h"
#define TALLY_LOOPS &tally_loops
#endif

const Kernel KERNEL = {run_job,    compare_pairs,  find_fused_loop,
                       STAGE_INFO, CONSTANTS_INFO, TALLY_LOOPS};
