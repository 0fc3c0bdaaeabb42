/* The loop of every kernel: load a block, run the stages over it, store it. */
#include "block.h"
#include "declare.h"

#include "angles.h"
#include "load_store.h"

/* Written by setup.py. It includes every stages_*.h, and defines ALL_STAGES and ALL_CONSTANTS. */
#include "stage_list.h"

/* Tentative definitions: those that this kernel has left out stay zero. */
#define DECLARE_STAGE(name) static StageInfo stage_info_##name;
#define DECLARE_CONSTANTS(Name) static ConstantsInfo constants_info_##Name;
ALL_STAGES(DECLARE_STAGE)
ALL_CONSTANTS(DECLARE_CONSTANTS)

#define STAGE_ENTRY(name) &stage_info_##name,
#define CONSTANTS_ENTRY(Name) &constants_info_##Name,
static const StageInfo *const STAGE_INFO[] = {ALL_STAGES(STAGE_ENTRY) NULL};
static const ConstantsInfo *const CONSTANTS_INFO[] = {ALL_CONSTANTS(CONSTANTS_ENTRY) NULL};

#define KIND_OF(name) KIND_##name,
enum { ALL_STAGES(KIND_OF) };

#include "shortcuts.h"

#define LARGEST_PIXEL (4 * sizeof(double))

static void spoil_marked(Block *block) {
    for (int pixel = 0; pixel < block->pixels; pixel++)
        if (block->marks[pixel])
            for (int c = 0; c < 3; c++) samples_of(block, c)[pixel] = NAN;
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

static void run_block(const Job *job, Block *block, const char *input, char *output, int pixels) {
    const Program *program = job->program;
    size_t input_size = BLOCK * pixel_size(&job->input),
           output_size = BLOCK * pixel_size(&job->output);
    block->pixels = pixels;
    block->vectors = (pixels + LANES - 1) / LANES;
    load_block(block, &job->input, input);
    for (size_t step = 0, steps = (size_t)program->length, read = 0, written = 0; step < steps;
         step++) {
        /* Spread the next block's memory traffic over the stages, which cause none. */
        for (; read * steps < input_size * (step + 1); read += CACHE_LINE)
            prefetch(input, input_size + read);
        for (; written * steps < output_size * (step + 1); written += CACHE_LINE)
            prefetch(output, output_size + written);
        const Stage *stage = &program->stages[step];
        STAGE_INFO[stage->kind]->run(stage, block);
    }
    if (block->has_marks && !job->rescue) spoil_marked(block);
    store_block(block, &job->output, output);
    if (block->has_marks) {
        if (job->rescue) rescue_marked(job, block, input, output);
        memset(block->marks, 0, sizeof block->marks);
        block->has_marks = 0;
    }
}

static void run_job(const Job *job, const char *input, char *output, size_t count, Tally *tally) {
    size_t input_step = pixel_size(&job->input), output_step = pixel_size(&job->output);
    Block block = {.tally = tally};

    size_t done = 0, leftover = count % LANES;
    while (done < count - leftover) {
        if (job->shortcut.run) {
            size_t fused = job->shortcut.run(job, input + done * input_step,
                                             output + done * output_step, count - done, tally);
            tally->fused += (int64_t)fused;
            done += fused;
        }
        size_t pixels = count - leftover - done < BLOCK ? count - leftover - done : BLOCK;
        run_block(job, &block, input + done * input_step, output + done * output_step, (int)pixels);
        done += pixels;
    }
    if (leftover) {
        /* Through the same code, so that a pixel's result never depends on its position. */
        char padded_input[LANES * LARGEST_PIXEL] = {0}, padded_output[LANES * LARGEST_PIXEL];
        memcpy(padded_input, input + done * input_step, leftover * input_step);
        run_block(job, &block, padded_input, padded_output, (int)leftover);
        memcpy(output + done * output_step, padded_output, leftover * output_step);
    }
}

const Kernel KERNEL = {run_job, find_shortcut, STAGE_INFO, CONSTANTS_INFO};
