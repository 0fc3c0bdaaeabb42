/* Interleaved 8-bit RGB to 8-bit Lab, and back. Every input is ordinary, so these loops never stop
 * early. Other formats gain nothing from a loop, and are left to the stages. */

typedef enum { TO_COARSE_LAB, TO_COARSE_LIGHTNESS, FROM_COARSE_LAB } CoarseRoute;

INLINE size_t run_coarse(const Job *job, const char *input, char *output, size_t count,
                         Tally *tally, CoarseRoute route) {
    const Stage *stage = job->program->stages;
    const Octaves held = route == FROM_COARSE_LAB ? (Octaves){0} : coarse_octaves(stage);
    const Codes codes = codes_to_write(&job->output);
    const int reads_bgr = job->input.is_bgr, writes_bgr = job->output.is_bgr;

    size_t done = 0;
    int64_t clipped = 0;
    for (; done + STEP <= count; done += STEP) {
        V samples[SAMPLE_VECTORS];
        unsigned outside[VECTORS_A_STEP] = {0};
        read_step(samples, input, done, UINT8, route != FROM_COARSE_LAB && reads_bgr);

        if (route == FROM_COARSE_LAB) coarse_rgb(samples, outside, stage->constants);
        else coarse_lab(samples, stage->constants, &held);
        IN_STEP(j, VECTORS_A_STEP) clipped += __builtin_popcount(outside[j]);

        step_to_codes(samples, &codes);
        if (route == TO_COARSE_LIGHTNESS) write_channels(samples, output, done, UINT8, 1);
        else write_bytes_step(samples, output, done, route == FROM_COARSE_LAB && writes_bgr);
    }
    tally->clipped += clipped;
    return done;
}

#define FUSED_COARSE(name, route)                                                     \
    static size_t name(const Job *job, const char *input, char *output, size_t count, \
                       Tally *tally) {                                                \
        return run_coarse(job, input, output, count, tally, route);                   \
    }

FUSED_COARSE(bytes_to_coarse_lab, TO_COARSE_LAB)
FUSED_COARSE(bytes_to_coarse_lightness, TO_COARSE_LIGHTNESS)
FUSED_COARSE(bytes_from_coarse_lab, FROM_COARSE_LAB)

static FusedLoop find_fused_coarse(const Job *job) {
    const Program *program = job->program;
    const PixelFormat *output = &job->output;
    if (program->length != 1 || interleaved_type(&job->input) != UINT8 || job->input.is_coded)
        return NO_FUSED_LOOP;
    const int kind = program->stages[0].kind, is_bytes = interleaved_type(output) == UINT8;
    const int is_lightness = output->type == UINT8 && output->channels == 1 && !output->order[0];

    if (kind == KIND_from_coarse_lab && is_bytes)
        return (FusedLoop){"lab8_to_rgb", bytes_from_coarse_lab};
    if (kind == KIND_to_coarse_lab && is_lightness)
        return (FusedLoop){"rgb_to_lightness8", bytes_to_coarse_lightness};
    if (kind == KIND_to_coarse_lab && is_bytes)
        return (FusedLoop){"rgb_to_lab8", bytes_to_coarse_lab};
    return NO_FUSED_LOOP;
}
