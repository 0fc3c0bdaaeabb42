/* A tetrahedral table, from samples of 0 to full scale to floats. A blended node is already a
 * pixel, so it is stored as it is, and the next pixel overwrites its fourth channel. */
#define STEPS_A_ROUND 4
#define TETRAHEDRON 4

INLINE void write_quads(char *to, Quads pixels) {
    const V vectors[] = {pixels.a, pixels.b, pixels.c, pixels.d};
    IN_STEP(group, LANES / 4)
        IN_STEP(j, 4) {
            V nodes = vectors[j];
            Quad pixel = {nodes[4 * group], nodes[4 * group + 1], nodes[4 * group + 2],
                          nodes[4 * group + 3]};
            memcpy(to + (size_t)(4 * group + j) * 3 * sizeof(float), &pixel, sizeof pixel);
        }
}

INLINE size_t run_table(const Job *job, const char *input, char *output, size_t count,
                        SampleType type) {
    const size_t pixel_bytes = 3 * sizeof(float), round = STEPS_A_ROUND * STEP;
    const Stage *stage = &job->program->stages[job->program->length - 1];
    const Uniform k = *(const Uniform *)stage->constants;
    const real *table = stage->table;
    const int is_bgr = job->input.is_bgr;

    size_t done = 0;
    for (; done + round < count; done += round) {
        Blends blends;
        for (int step = 0; step < STEPS_A_ROUND; step++) {
            V samples[SAMPLE_VECTORS];
            read_step(samples, input, done + (size_t)step * STEP, type, is_bgr);
            prefetch_step(output + (done + (size_t)step * STEP) * pixel_bytes, pixel_bytes);
            if (type == FLOAT32 && has_sample_above(samples, (real)job->input.full_scale))
                return done;
            IN_STEP(j, VECTORS_A_STEP) {
                I origin;
                Term terms[TETRAHEDRON];
                tetrahedral(cell_of(triple_at(samples, j), &k, &origin), terms);
                note_terms(&blends, step * VECTORS_A_STEP + j, origin, terms, TETRAHEDRON);
            }
        }
        for (int i = 0; i < STEPS_A_ROUND * VECTORS_A_STEP; i++)
            write_quads(output + (done + (size_t)i * LANES) * pixel_bytes,
                        blend(&blends, i, table, TETRAHEDRON));
    }
    return done;
}

static size_t fused_table(const Job *job, const char *input, char *output, size_t count,
                          Tally *tally) {
    (void)tally;
    if (job->input.type == UINT8) return run_table(job, input, output, count, UINT8);
    if (job->input.type == UINT16) return run_table(job, input, output, count, UINT16);
    return run_table(job, input, output, count, FLOAT32);
}

static FusedLoop find_fused_table(const Job *job) {
    const Program *program = job->program;
    int guards = program->length && program->stages[0].kind == KIND_guard_range;
    int is_plain = job->output.type == FLOAT32 && !job->output.is_bgr;
    int is_table =
        program->length == guards + 1 && program->stages[guards].kind == KIND_tetrahedral;
    return is_plain && is_table ? (FusedLoop){"tetrahedral", fused_table} : NO_FUSED_LOOP;
}
