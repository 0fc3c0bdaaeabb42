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
        if (type == ANY_LAYOUT) read_any_step(samples, &job->input, &read_codes, input, done);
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
        if (type == ANY_LAYOUT) write_any_step(samples, &job->output, &written, output, done);
        else write_step(samples, output, done, type, is_bgr);
    }
    return done;
}

static size_t shortcut_from_hexagon(const Job *job, const char *input, char *output, size_t count,
                                    Tally *tally) {
    (void)tally;
    SampleType type = interleaved_type(&job->input), out = interleaved_type(&job->output);
    if (type == UINT8 && out == UINT8 && job->input.is_coded)
        return run_from_hexagon(job, input, output, count, UINT8);
    if (type == FLOAT32 && out == FLOAT32)
        return run_from_hexagon(job, input, output, count, FLOAT32);
    return run_from_hexagon(job, input, output, count, ANY_LAYOUT);
}

static Shortcut find_shortcut_from_hexagon(const Job *job) {
    const Stage *stages = job->program->stages;
    const int limiter = is_integer(job->output.type) ? KIND_clip : KIND_guard_range;
    if (job->program->length != 3 || stages[0].kind != KIND_guard_range ||
        stages[2].kind != limiter)
        return NO_SHORTCUT;
    if (stages[1].kind == KIND_from_hsv) return (Shortcut){"hsv_to_rgb", shortcut_from_hexagon};
    if (stages[1].kind == KIND_from_hsl) return (Shortcut){"hsl_to_rgb", shortcut_from_hexagon};
    return NO_SHORTCUT;
}
