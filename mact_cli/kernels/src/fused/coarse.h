/* Integer RGB to 8-bit Lab, and back. Every input is ordinary, so these loops never stop early. */

typedef enum { TO_COARSE_LAB, TO_COARSE_LIGHTNESS, FROM_COARSE_LAB } CoarseRoute;

/* `type` is that of both sides: UINT8, for results that all have a code, or ANY_FORMAT. */
INLINE size_t run_coarse(const Job *job, const char *input, char *output, size_t count,
                         Tally *tally, SampleType type, CoarseRoute route) {
    const Stage *stage = job->program->stages;
    const Octaves held = route == FROM_COARSE_LAB ? (Octaves){0} : coarse_octaves(stage);
    const Codes codes = codes_to_write(&job->output);
    const Limits *limits = type == ANY_FORMAT ? limits_of(job->program) : NULL;
    const int reads_bgr = job->input.is_bgr, writes_bgr = job->output.is_bgr;

    size_t done = 0;
    int64_t clipped = 0;
    for (; done + STEP <= count; done += STEP) {
        V samples[SAMPLE_VECTORS];
        unsigned outside[VECTORS_A_STEP] = {0};
        if (type == ANY_FORMAT) read_any_step(samples, &job->input, NULL, input, done);
        else read_step(samples, input, done, UINT8, route != FROM_COARSE_LAB && reads_bgr);

        if (route == FROM_COARSE_LAB) coarse_rgb(samples, outside, stage->constants);
        else coarse_lab(samples, stage->constants, &held);
        IN_STEP(j, VECTORS_A_STEP) {
            if (limits) outside[j] = lanes_beyond(triple_at(samples, j), limits);
            clipped += __builtin_popcount(outside[j]);
        }

        if (type == ANY_FORMAT) {
            write_any_step(samples, &job->output, &codes, output, done);
            continue;
        }
        step_to_codes(samples, &codes);
        if (route == TO_COARSE_LIGHTNESS) write_channels(samples, output, done, UINT8, 1);
        else write_bytes_step(samples, output, done, route == FROM_COARSE_LAB && writes_bgr);
    }
    tally->clipped += clipped;
    return done;
}

#define FUSED_COARSE(name, type, route)                                               \
    static size_t name(const Job *job, const char *input, char *output, size_t count, \
                       Tally *tally) {                                                \
        return run_coarse(job, input, output, count, tally, type, route);             \
    }

FUSED_COARSE(bytes_to_coarse_lab, UINT8, TO_COARSE_LAB)
FUSED_COARSE(bytes_to_coarse_lightness, UINT8, TO_COARSE_LIGHTNESS)
FUSED_COARSE(bytes_from_coarse_lab, UINT8, FROM_COARSE_LAB)
FUSED_COARSE(any_format_to_coarse_lab, ANY_FORMAT, TO_COARSE_LAB)
FUSED_COARSE(any_format_from_coarse_lab, ANY_FORMAT, FROM_COARSE_LAB)

static FusedLoop find_fused_coarse(const Job *job) {
    const Program *program = job->program;
    const PixelFormat *output = &job->output;
    const int has_limits = limits_of(program) != NULL;
    if (program->length != 1 + has_limits || job->input.is_coded) return NO_FUSED_LOOP;
    const int reads_bytes = interleaved_type(&job->input) == UINT8 && !has_limits;
    const int is_bytes = reads_bytes && interleaved_type(output) == UINT8;
    const int is_lightness = output->type == UINT8 && output->channels == 1 && !output->order[0];

    if (program->stages[0].kind == KIND_from_coarse_lab)
        return (FusedLoop){"lab8_to_rgb",
                           is_bytes ? bytes_from_coarse_lab : any_format_from_coarse_lab};
    if (program->stages[0].kind != KIND_to_coarse_lab) return NO_FUSED_LOOP;
    if (reads_bytes && is_lightness)
        return (FusedLoop){"rgb_to_lightness8", bytes_to_coarse_lightness};
    return (FusedLoop){"rgb_to_lab8", is_bytes ? bytes_to_coarse_lab : any_format_to_coarse_lab};
}
