/* RGB to Lab, L* alone, LUV, HSI, SCT, HSV and HSL, for samples from 0 to full scale. */
#define CURVE_DEGREE 5
#define ROOT_DEGREE 6

typedef enum { TO_LAB, TO_LIGHTNESS, TO_LUV, TO_HSI, TO_SCT, TO_HSV, TO_HSL } Route;

/* The stages after the guards on the input, which ordinary samples pass. */
INLINE const Stage *after_guards(const Program *program, real *smallest) {
    const Stage *stage = program->stages, *end = stage + program->length;
    while (stage < end && stage->kind == KIND_guard_range) stage++;
    if (stage < end && stage->kind == KIND_guard_tiny)
        *smallest = ((const Tiny *)stage++->constants)->smallest;
    return stage;
}

/* Lab and LUV are a curve, a matrix, a cube root and their own algebra. */
typedef struct {
    const Power *curve, *root;
    Octaves curve_octaves, root_octaves;
    const Matrix *matrix;
    const void *algebra;
} Cie;

/* LUV first copies Y to a spare plane. */
INLINE const Stage *root_stage(const Stage *stages, Route route) {
    return stages + (route == TO_LUV ? 3 : 2);
}

INLINE Cie cie_constants(const Stage *stages, Route route) {
    const Stage *root = root_stage(stages, route);
    return (Cie){
        stages[0].constants,
        root->constants,
        hold_octaves(stages[0].constants, stages[0].table, ONE_REGISTER),
        hold_octaves(root->constants, root->table, ONE_REGISTER),
        stages[1].constants,
        root[1].constants,
    };
}

INLINE void decode(V *samples, int count, const Cie *k) {
    const PowerForm curve = {CURVE_DEGREE, 0, 1, ONE_REGISTER};
    raise_all(samples, count, k->curve, &k->curve_octaves, curve);
}

/* With only four lanes, loading the light of each byte costs less than computing it. */
#define LOOKS_UP_BYTES (LANES == 4)
#define BYTE_VALUES 256

INLINE void decode_all_bytes(real *light, const Cie *k) {
    for (int first = 0; first < BYTE_VALUES; first += LANES) {
        V codes = to_real(LANE + first);
        decode(&codes, 1, k);
        store(light + first, codes);
    }
}

/* For four lanes. */
INLINE void look_up_step(V *samples, const real *light, const char *pixels, int is_bgr) {
    IN_STEP(j, VECTORS_A_STEP) {
        V found[3];
        IN_STEP(c, 3) {
            const uint8_t *bytes = (const uint8_t *)pixels + 3 * LANES * j + c;
            found[c] = (V){light[bytes[0]], light[bytes[3]], light[bytes[6]], light[bytes[9]]};
        }
        set_triple(samples, j, in_order((Triple){found[0], found[1], found[2]}, is_bgr));
    }
}

/* From linear light. */
INLINE void step_cie(V *samples, const Cie *k, Route route) {
    const PowerForm root = {ROOT_DEGREE, 0, 0, ONE_REGISTER};
    IN_STEP(j, VECTORS_A_STEP) set_triple(samples, j, mixed(triple_at(samples, j), k->matrix));
    if (route == TO_LAB) {
        raise_all(samples, SAMPLE_VECTORS, k->root, &k->root_octaves, root);
        IN_STEP(j, VECTORS_A_STEP)
            set_triple(samples, j, lab_of(triple_at(samples, j), k->algebra));
        return;
    }
    V lightness[VECTORS_A_STEP];
    IN_STEP(j, VECTORS_A_STEP) lightness[j] = triple_at(samples, j).y;
    raise_all(lightness, VECTORS_A_STEP, k->root, &k->root_octaves, root);
    IN_STEP(j, VECTORS_A_STEP) {
        Triple alone = {lightness[j], lightness[j], lightness[j]};
        set_triple(samples, j,
                   route == TO_LUV ? luv_of(triple_at(samples, j), lightness[j], k->algebra) : alone);
    }
}

INLINE void step_reshaped(V *samples, const Reshape *k, Route route) {
    IN_STEP(j, VECTORS_A_STEP) {
        Triple rgb = triple_at(samples, j);
        set_triple(samples, j, route == TO_HSI ? hsi_of(rgb, steps_of(rgb), k) : sct_of(rgb, k));
    }
}

INLINE void step_hexagon(V *samples, const Hexagon *k, Route route) {
    IN_STEP(j, VECTORS_A_STEP) {
        Triple rgb = triple_at(samples, j);
        Pair hue_chroma = hue_and_chroma(rgb, k);
        set_triple(samples, j,
                   route == TO_HSV ? hsv_of(rgb, hue_chroma, k)
                                   : hsl_of(rgb, headroom_of(rgb, k), hue_chroma, k));
    }
}

/* `out` is FLOAT32, UINT8 for HSV and HSL that all have a code, or like `type`, ANY_FORMAT. */
INLINE size_t run_from_rgb(const Job *job, const char *input, char *output, size_t count,
                           Tally *tally, SampleType type, SampleType out, Route route) {
    const real full_scale = (real)job->input.full_scale;
    const int is_bgr = job->input.is_bgr;
    const SampleType given = type == ANY_FORMAT ? job->input.type : type;
    const int may_exceed = !is_integer(given) || full_scale < top_code(given);
    real smallest = SMALLEST;
    const Stage *stages = after_guards(job->program, &smallest);
    const int is_cie = route <= TO_LUV, has_angles = route == TO_HSI || route == TO_SCT;
    const Cie cie = is_cie ? cie_constants(stages, route) : (Cie){0};
    const int is_looked_up = LOOKS_UP_BYTES && is_cie && type == UINT8;
    real light[BYTE_VALUES];
    if (is_looked_up) decode_all_bytes(light, &cie);
    const void *shape = stages->constants;
    const Hexagon hexagon = route >= TO_HSV ? *(const Hexagon *)shape : (Hexagon){0};
    const Codes codes = codes_to_write(&job->output);
    const Limits *limits = out == ANY_FORMAT ? limits_of(job->program) : NULL;

    size_t done = 0;
    for (; done + STEP <= count; done += STEP) {
        V samples[SAMPLE_VECTORS];
        if (type == ANY_FORMAT) read_any_step(samples, &job->input, NULL, input, done);
        else if (!is_looked_up || may_exceed) read_step(samples, input, done, type, is_bgr);
        if (may_exceed && has_sample_above(samples, full_scale)) break;
        if (!is_integer(given) && has_angles && has_sample_below(samples, smallest)) break;

        if (is_looked_up) look_up_step(samples, light, input + 3 * done, is_bgr);
        else if (is_cie) decode(samples, SAMPLE_VECTORS, &cie);
        if (is_cie) step_cie(samples, &cie, route);
        else if (has_angles) step_reshaped(samples, shape, route);
        else step_hexagon(samples, &hexagon, route);

        if (limits)
            IN_STEP(j, VECTORS_A_STEP)
                tally->clipped += __builtin_popcount(lanes_beyond(triple_at(samples, j), limits));
        if (out == ANY_FORMAT) {
            write_any_step(samples, &job->output, &codes, output, done);
        } else if (out == UINT8) {
            wrap_step(samples, &codes);
            step_to_codes(samples, &codes);
            write_bytes_step(samples, output, done, 0);
        } else {
            write_channels(samples, output, done, FLOAT32, route == TO_LIGHTNESS ? 1 : 3);
        }
    }
    return done;
}

/* A function of its own, so that the other loops cannot cost it a register. */
static __attribute__((noinline)) size_t any_format_to_lab(const Job *job, const char *input,
                                                          char *output, size_t count, Tally *tally) {
    return run_from_rgb(job, input, output, count, tally, ANY_FORMAT, ANY_FORMAT, TO_LAB);
}

/* The rarer routes share one loop, which keeps the core small. */
static __attribute__((noinline)) size_t any_format_from_rgb(const Job *job, const char *input,
                                                            char *output, size_t count,
                                                            Tally *tally, Route route) {
    if (route == TO_LAB) return any_format_to_lab(job, input, output, count, tally);
    return run_from_rgb(job, input, output, count, tally, ANY_FORMAT, ANY_FORMAT, route);
}

INLINE size_t choose_from_rgb(const Job *job, const char *input, char *output, size_t count,
                              Tally *tally, Route route) {
    SampleType type = interleaved_type(&job->input), out = interleaved_type(&job->output);
    if (route == TO_LIGHTNESS) out = job->output.channels == 1 ? job->output.type : ANY_FORMAT;
    if (out == FLOAT32 && type == UINT8)
        return run_from_rgb(job, input, output, count, tally, UINT8, FLOAT32, route);
    if (out == FLOAT32 && type == UINT16)
        return run_from_rgb(job, input, output, count, tally, UINT16, FLOAT32, route);
    if (out == FLOAT32 && type == FLOAT32)
        return run_from_rgb(job, input, output, count, tally, FLOAT32, FLOAT32, route);
    if (route >= TO_HSV && out == UINT8 && type == UINT8 && !limits_of(job->program) &&
        job->output.hue_plane == 0)
        return run_from_rgb(job, input, output, count, tally, UINT8, UINT8, route);
    return any_format_from_rgb(job, input, output, count, tally, route);
}

#define FUSED_FROM_RGB(name, route)                                                   \
    static size_t name(const Job *job, const char *input, char *output, size_t count, \
                       Tally *tally) {                                                \
        return choose_from_rgb(job, input, output, count, tally, route);              \
    }

FUSED_FROM_RGB(fused_to_lab, TO_LAB)
FUSED_FROM_RGB(fused_to_lightness, TO_LIGHTNESS)
FUSED_FROM_RGB(fused_to_luv, TO_LUV)
FUSED_FROM_RGB(fused_to_hsi, TO_HSI)
FUSED_FROM_RGB(fused_to_sct, TO_SCT)
FUSED_FROM_RGB(fused_to_hsv, TO_HSV)
FUSED_FROM_RGB(fused_to_hsl, TO_HSL)

static int is_cie_route(const Stage *stages, Route route) {
    const Stage *root = root_stage(stages, route);
    int last = route == TO_LAB ? KIND_to_lab : route == TO_LUV ? KIND_to_luv : KIND_copy;
    if (!is_plain_power(&stages[0], 3, CURVE_DEGREE, ONE_REGISTER) || stages[1].kind != KIND_mix ||
        !is_plain_power(root, route == TO_LAB ? 3 : 1, ROOT_DEGREE, ONE_REGISTER) ||
        root[1].kind != last)
        return 0;
    /* A row sums to 1, so if its sizes sum to less than 3, its result stays below 2. */
    const Matrix *k = stages[1].constants;
    for (int c = 0; c < 3; c++)
        if (fabsf(k->row[c][0]) + fabsf(k->row[c][1]) + fabsf(k->row[c][2]) > 2.9f) return 0;
    return 1;
}

static FusedLoop find_fused_from_rgb(const Job *job) {
    if (job->input.is_coded) return NO_FUSED_LOOP;
    real smallest;
    const Stage *stages = after_guards(job->program, &smallest);
    ptrdiff_t length = job->program->stages + job->program->length - stages;
    if (limits_of(job->program)) length--;
    if (length == 4 && is_cie_route(stages, TO_LAB))
        return (FusedLoop){"rgb_to_lab", fused_to_lab};
    if (length == 4 && is_cie_route(stages, TO_LIGHTNESS))
        return (FusedLoop){"rgb_to_lightness", fused_to_lightness};
    if (length == 5 && is_cie_route(stages, TO_LUV))
        return (FusedLoop){"rgb_to_luv", fused_to_luv};
    if (length != 1) return NO_FUSED_LOOP;
    switch (stages->kind) {
        case KIND_to_hsi: return (FusedLoop){"rgb_to_hsi", fused_to_hsi};
        case KIND_to_sct: return (FusedLoop){"rgb_to_sct", fused_to_sct};
        case KIND_to_hsv: return (FusedLoop){"rgb_to_hsv", fused_to_hsv};
        case KIND_to_hsl: return (FusedLoop){"rgb_to_hsl", fused_to_hsl};
        default: return NO_FUSED_LOOP;
    }
}
