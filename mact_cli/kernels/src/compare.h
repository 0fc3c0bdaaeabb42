/* `compare`, a part of module.c: two pictures to their distances, a piece at a time. Each piece is
 * converted by its own plan, fused loop and all, into memory that never leaves the cache. */

#define PIECE_PIXELS 1024

typedef struct {
    const Plan *plan;
    Py_buffer buffer;
    /* One colour, which stands for all. */
    int is_single;
    Tally tally;
    float converted[4 * PIECE_PIXELS];
} Side;

static Coordinates convert_piece(Side *side, size_t start, size_t count) {
    const Job *job = &side->plan->job;
    const char *input = side->buffer.buf;
    Coordinates result = {(const char *)side->converted, job->output.channels};
    if (side->is_single) {
        if (start) return result;
        side->plan->kernel->run(job, input, (char *)side->converted, 1, &side->tally);
        for (size_t at = (size_t)result.channels; at < count * (size_t)result.channels; at++)
            side->converted[at] = side->converted[at - (size_t)result.channels];
        return result;
    }
    input += start * pixel_size(&job->input);
    if (job->program->length == 0 && job->input.type == FLOAT32 && !job->input.is_bgr)
        return (Coordinates){input, job->input.channels};
    side->plan->kernel->run(job, input, (char *)side->converted, count, &side->tally);
    return result;
}

static int check_side(Side *side, PyObject *capsule, size_t count) {
    if (!(side->plan = PyCapsule_GetPointer(capsule, PLAN_NAME))) return -1;
    const Job *job = &side->plan->job;
    if (job->output.type != FLOAT32 || job->output.channels < 3)
        return fail("a side must be converted to three float32 coordinates");
    side->tally = (Tally){0};
    side->is_single = (size_t)side->buffer.len == pixel_size(&job->input);
    if (side->is_single || (size_t)side->buffer.len == count * pixel_size(&job->input)) return 0;
    return fail("a side must hold one pixel, or one for each distance");
}

static void compare_sides(const Plan *distance, Side *sides, char *output, size_t count) {
    for (size_t start = 0; start < count; start += PIECE_PIXELS) {
        size_t size = count - start < PIECE_PIXELS ? count - start : PIECE_PIXELS;
        Coordinates first = convert_piece(&sides[0], start, size);
        Coordinates second = convert_piece(&sides[1], start, size);
        distance->kernel->compare(&distance->program, first, second, output + start * sizeof(float),
                                  size);
    }
}

static PyObject *compare(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *capsule, *first, *second, *result = NULL;
    Side sides[2];
    Py_buffer output;
    if (!PyArg_ParseTuple(arguments, "OOy*Oy*w*", &capsule, &first, &sides[0].buffer, &second,
                          &sides[1].buffer, &output))
        return NULL;
    size_t count = (size_t)output.len / sizeof(float);
    const Plan *distance = PyCapsule_GetPointer(capsule, PLAN_NAME);
    if (distance && check_side(&sides[0], first, count) == 0 &&
        check_side(&sides[1], second, count) == 0) {
        Py_BEGIN_ALLOW_THREADS
        compare_sides(distance, sides, output.buf, count);
        Py_END_ALLOW_THREADS
        result = Py_BuildValue("dd", sides[0].tally.peak, sides[1].tally.peak);
    }
    PyBuffer_Release(&sides[0].buffer);
    PyBuffer_Release(&sides[1].buffer);
    PyBuffer_Release(&output);
    return result;
}
