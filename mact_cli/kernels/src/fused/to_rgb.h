/* Lab, HSV and HSL to RGB. */

/* Lab to RGB. After the matrix, integer output is clipped and float output is guarded. */
#define ENCODING_DEGREE 6
/* The toe of sRGB ends nine octaves below white. */
#define ENCODING_REACH (WINDOW < 16 ? TWO_REGISTERS : ONE_REGISTER)

/* The largest size that the guard lets pass in every channel and with either sign. */
static real size_allowed(const Stage *guard) {
    const Range *k = guard->constants;
    real size = FLT_MAX;
    for (int c = 0; c < 3; c++) size = fminf(size, fminf(-k->low[c], k->high[c]));
    return size;
}

INLINE void read_lab_step(V *samples, const Job *job, const Codes *codes, const char *input,
                          size_t done, SampleType type) {
    if (type == ANY_FORMAT) read_any_step(samples, &job->input, codes, input, done);
    else read_step(samples, input, done, FLOAT32, 0);
}

/* `type` is that of the output. Unless it is ANY_FORMAT, the input is interleaved float32. */
INLINE size_t run_to_rgb(const Job *job, const char *input, char *output, size_t count,
                         Tally *tally, SampleType type) {
    const int clips = is_integer(type == ANY_FORMAT ? job->output.type : type);
    const int is_bgr = job->output.is_bgr;
    const Codes read_codes = codes_to_read(&job->input), written = codes_to_write(&job->output);
    const Stage *stages = job->program->stages;
    const Lab *lab = stages[1].constants;
    const Cube *cube = stages[2].constants;
    const Matrix *matrix = stages[3].constants;
    const Power *curve = stages[5].constants;
    const Octaves octaves = hold_octaves(curve, stages[5].table, ENCODING_REACH);
    /* Lab beyond the first guard gives RGB far beyond the second, so one check is enough. */
    const real limit = size_allowed(&stages[clips ? 0 : 4]);
    const real tolerance = clips ? ((const Clip *)stages[4].constants)->tolerance : 0;

    size_t done = 0;
    int64_t clipped = 0;
    for (; done + STEP <= count; done += STEP) {
        V samples[SAMPLE_VECTORS];
        read_lab_step(samples, job, &read_codes, input, done, type);
        IN_STEP(j, VECTORS_A_STEP)
            set_triple(samples, j, lightnesses_of(triple_at(samples, j), lab));
        IN_STEP(j, SAMPLE_VECTORS) samples[j] = cubed(samples[j], cube);
        IN_STEP(j, VECTORS_A_STEP) set_triple(samples, j, mixed(triple_at(samples, j), matrix));
        /* Colours inside the gamut pass every guard, and have nothing to clip and no sign. */
        int is_outside = has_sample_above(samples, 1);
        if (UNLIKELY(clips && is_outside)) {
            V given[SAMPLE_VECTORS];
            read_lab_step(given, job, &read_codes, input, done, type);
            if (has_size_above(given, limit)) break;
            IN_STEP(j, VECTORS_A_STEP) {
                clipped += __builtin_popcount(lanes_outside(triple_at(samples, j), tolerance));
                set_triple(samples, j, clamped(triple_at(samples, j)));
            }
        }
        if (UNLIKELY(!clips && is_outside)) {
            if (has_size_above(samples, limit)) break;
            raise_all(samples, SAMPLE_VECTORS, curve, &octaves,
                      (PowerForm){ENCODING_DEGREE, 1, 0, ENCODING_REACH});
        } else {
            raise_all(samples, SAMPLE_VECTORS, curve, &octaves,
                      (PowerForm){ENCODING_DEGREE, 0, 0, ENCODING_REACH});
        }
        if (type == ANY_FORMAT) write_any_step(samples, &job->output, &written, output, done);
        else write_step(samples, output, done, type, is_bgr);
    }
    tally->clipped += clipped;
    return done;
}

static size_t any_format_to_rgb(const Job *job, const char *input, char *output, size_t count,
                                Tally *tally) {
    return run_to_rgb(job, input, output, count, tally, ANY_FORMAT);
}

static size_t fused_to_rgb(const Job *job, const char *input, char *output, size_t count,
                           Tally *tally) {
    if (job->output.type == UINT8) return run_to_rgb(job, input, output, count, tally, UINT8);
    if (job->output.type == UINT16) return run_to_rgb(job, input, output, count, tally, UINT16);
    return run_to_rgb(job, input, output, count, tally, FLOAT32);
}

static FusedLoop find_fused_to_rgb(const Job *job) {
    const Program *program = job->program;
    const int limiter = is_integer(job->output.type) ? KIND_clip : KIND_guard_range;
    const int kinds[] = {KIND_guard_range, KIND_from_lab, KIND_cube, KIND_mix, limiter, KIND_power};
    const int length = sizeof kinds / sizeof *kinds;
    if (program->length != length) return NO_FUSED_LOOP;
    for (int step = 0; step < length; step++)
        if (program->stages[step].kind != kinds[step]) return NO_FUSED_LOOP;
    const Stage *curve = &program->stages[length - 1];
    if (!is_plain_power(curve, 3, ENCODING_DEGREE, ENCODING_REACH)) return NO_FUSED_LOOP;
    int is_usual = interleaved_type(&job->input) == FLOAT32 && is_plain(&job->output);
    return (FusedLoop){"lab_to_rgb", is_usual ? fused_to_rgb : any_format_to_rgb};
}

/* HSV and HSL to RGB, for hues within two turns and other channels in 0-1. The results then lie in
 * 0-1 too, and pass the guard or the clipping that follows. */

/* `type` is that of both sides. */
INLINE size_t run_from_hexagon(const Job *job, const char *input, char *output, size_t count,
                               SampleType type) {
    const Stage *stages = job->program->stages;
    const Range *guard = stages[0].constants;
    const Sixth sixth = *(const Sixth *)stages[1].constants;
    const int is_hsv = stages[1].kind == KIND_from_hsv, is_bgr = job->output.is_bgr;
    const Codes read_codes = codes_to_read(&job->input), written = codes_to_write(&job->output);
    const U last_hue = (U)splat(guard->high[0]), one = (U)splat(1);

    size_t done = 0;
    for (; done + STEP <= count; done += STEP) {
        V samples[SAMPLE_VECTORS];
        if (type == ANY_FORMAT) read_any_step(samples, &job->input, &read_codes, input, done);
        else read_step(samples, input, done, type, 0);
        if (type == UINT8) step_from_codes(samples, &read_codes);
        U hues = {0}, others = {0};
        IN_STEP(j, VECTORS_A_STEP) {
            Triple color = triple_at(samples, j);
            hues = larger_bits(hues, (U)color.x);
            others = larger_bits(others, larger_bits((U)color.y, (U)color.z));
            set_triple(samples, j, is_hsv ? rgb_of_hsv(color, &sixth) : rgb_of_hsl(color, &sixth));
        }
        if (type != UINT8 && (any_above(hues, last_hue) || any_above(others, one))) break;
        if (type == ANY_FORMAT) write_any_step(samples, &job->output, &written, output, done);
        else write_step(samples, output, done, type, is_bgr);
    }
    return done;
}

static size_t fused_from_hexagon(const Job *job, const char *input, char *output, size_t count,
                                 Tally *tally) {
    (void)tally;
    SampleType type = interleaved_type(&job->input), out = interleaved_type(&job->output);
    if (type == UINT8 && out == UINT8 && job->input.is_coded)
        return run_from_hexagon(job, input, output, count, UINT8);
    if (type == FLOAT32 && out == FLOAT32)
        return run_from_hexagon(job, input, output, count, FLOAT32);
    return run_from_hexagon(job, input, output, count, ANY_FORMAT);
}

static FusedLoop find_fused_from_hexagon(const Job *job) {
    const Stage *stages = job->program->stages;
    const int limiter = is_integer(job->output.type) ? KIND_clip : KIND_guard_range;
    if (job->program->length != 3 || stages[0].kind != KIND_guard_range ||
        stages[2].kind != limiter)
        return NO_FUSED_LOOP;
    if (stages[1].kind == KIND_from_hsv) return (FusedLoop){"hsv_to_rgb", fused_from_hexagon};
    if (stages[1].kind == KIND_from_hsl) return (FusedLoop){"hsl_to_rgb", fused_from_hexagon};
    return NO_FUSED_LOOP;
}
