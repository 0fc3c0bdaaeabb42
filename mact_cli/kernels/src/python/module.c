/* mact_cli.kernels._core: checks its arguments, releases the GIL and calls a kernel. */
#include <Python.h>

#include <string.h>

#include "core.h"
#ifdef __x86_64__
#include "targets/cpu.h"
#endif

#define MAX_BUFFERS (2 * 3 * MAX_STAGES)
#define PLAN_NAME "mact_cli.kernels._core.Plan"

/* A job, with the buffers that its stages point into. */
typedef struct {
    const Kernel *kernel;
    Job job;
    Program program, rescue;
    Py_buffer buffers[MAX_BUFFERS];
    int buffer_count;
} Plan;

#ifdef __x86_64__
/* Read once, at import: in a virtual machine cpuid is slow. */
static Features cpu;
#endif

const Kernel *mact_find_kernel(const char *name) {
#if defined(__x86_64__)
    if (!strcmp(name, "avx512") && runs_avx512(cpu)) return &mact_avx512;
    if (!strcmp(name, "avx2") && runs_avx2(cpu)) return &mact_avx2;
#elif defined(__aarch64__)
    if (!strcmp(name, "neon")) return &mact_neon;
#endif
    if (!strcmp(name, "baseline")) return &mact_baseline;
    if (!strcmp(name, "exact")) return &mact_exact;
    return NULL;
}

static int fail(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

static const void *hold(Plan *plan, PyObject *object, size_t item_size, ptrdiff_t *count) {
    Py_buffer *buffer = &plan->buffers[plan->buffer_count];
    if (PyObject_GetBuffer(object, buffer, PyBUF_SIMPLE) < 0) return NULL;
    plan->buffer_count++;
    *count = buffer->len / (ptrdiff_t)item_size;
    return buffer->buf;
}

/* Its place in the kernel's list, or -1. */
static int find_stage(const Kernel *kernel, const char *name) {
    for (int kind = 0; kernel->stages[kind]; kind++) {
        const char *known = kernel->stages[kind]->name;
        if (known && !strcmp(known, name)) return kind;
    }
    return -1;
}

static int read_stage(Plan *plan, PyObject *fields, const Kernel *kernel, Stage *stage) {
    const char *name;
    PyObject *constants, *table, *indices;
    if (!PyArg_ParseTuple(fields, "sOOO", &name, &constants, &table, &indices)) return -1;
    stage->kind = find_stage(kernel, name);
    if (stage->kind < 0) return fail("no such stage in this kernel");

    size_t real_size = kernel == &mact_exact ? sizeof(double) : sizeof(float);
    if (!(stage->constants = hold(plan, constants, real_size, &stage->constant_count)) ||
        !(stage->table = hold(plan, table, real_size, &stage->table_size)) ||
        !(stage->indices = hold(plan, indices, sizeof(int32_t), &stage->index_count)))
        return -1;
    if (stage->constant_count != kernel->stages[stage->kind]->constant_count)
        return fail("the constants do not fill the stage's struct");
    return 0;
}

static int read_program(Plan *plan, PyObject *stages, const Kernel *kernel, Program *program) {
    if (PyList_Size(stages) > MAX_STAGES) return fail("too many stages");
    program->length = (int)PyList_Size(stages);
    for (int i = 0; i < program->length; i++)
        if (read_stage(plan, PyList_GetItem(stages, i), kernel, &program->stages[i]) < 0) return -1;
    return 0;
}

static int read_format(PyObject *fields, void *result) {
    PixelFormat *format = result;
    int type, *order = format->order;
    double *scale = format->scale, *offset = format->offset;
    if (!PyArg_ParseTuple(fields, "iipd(iiii)pp(ddd)(ddd)idp", &type, &format->channels,
                          &format->is_bgr, &format->full_scale, order, order + 1, order + 2,
                          order + 3, &format->is_picked, &format->is_coded, scale, scale + 1,
                          scale + 2, offset, offset + 1, offset + 2, &format->hue_plane,
                          &format->hue_end, &format->keeps_residuals))
        return 0;
    format->type = (SampleType)type;
    int is_known = type >= UINT8 && type <= FLOAT64 && format->hue_plane < 3 &&
                   format->channels >= (format->is_picked ? 1 : 3) && format->channels <= 4 &&
                   (type == FLOAT64 || !format->keeps_residuals);
    /* Fused loops read three entries, whatever the number of channels. */
    for (int c = 0; c < 4; c++)
        is_known &= order[c] >= 0 && order[c] <= (c < format->channels ? ALPHA : 2);
    return is_known || fail("no such format") == 0;
}

static void free_plan(PyObject *capsule) {
    Plan *plan = PyCapsule_GetPointer(capsule, PLAN_NAME);
    while (plan->buffer_count) PyBuffer_Release(&plan->buffers[--plan->buffer_count]);
    PyMem_Free(plan);
}

static int fill_plan(Plan *plan, PyObject *arguments) {
    const char *name;
    PyObject *stages, *rescue;
    Job *job = &plan->job;
    if (!PyArg_ParseTuple(arguments, "sO&O&O!O!", &name, read_format, &job->input, read_format,
                          &job->output, &PyList_Type, &stages, &PyList_Type, &rescue))
        return -1;
    if (!(plan->kernel = mact_find_kernel(name))) return fail("no such kernel on this CPU");
    if (job->input.is_picked) return fail("no such input format");
    job->program = &plan->program;
    job->rescue = PyList_Size(rescue) ? &plan->rescue : NULL;
    if (read_program(plan, stages, plan->kernel, &plan->program) < 0) return -1;
    job->fused_loop = plan->kernel->find_fused_loop(job);
    return read_program(plan, rescue, &mact_exact, &plan->rescue);
}

static PyObject *make_plan(PyObject *module, PyObject *arguments) {
    (void)module;
    Plan *plan = PyMem_Calloc(1, sizeof *plan);
    if (!plan) return PyErr_NoMemory();
    PyObject *capsule = PyCapsule_New(plan, PLAN_NAME, free_plan);
    if (!capsule) PyMem_Free(plan);
    else if (fill_plan(plan, arguments) < 0) Py_CLEAR(capsule);
    return capsule;
}

/* Rows of pixels. A contiguous buffer is one row, and may be cut to match the other side. */
typedef struct {
    size_t count, width;
    ptrdiff_t stride;
} Rows;

/* A buffer is contiguous, or else (rows, width, channels) with interleaved or planar rows. */
static int find_rows(const Py_buffer *buffer, PixelFormat *format, Rows *rows) {
    ptrdiff_t sample = (ptrdiff_t)sample_size(format->type), pixel = sample * format->channels;
    if (PyBuffer_IsContiguous(buffer, 'C')) {
        *rows = (Rows){1, (size_t)(buffer->len / pixel), 0};
        return buffer->len % pixel ? fail("the buffer does not hold whole pixels") : 0;
    }
    if (buffer->ndim != 3 || buffer->shape[2] != format->channels || buffer->itemsize != sample)
        return fail("a strided buffer must be rows of the planned pixels");
    const Py_ssize_t *strides = buffer->strides;
    *rows = (Rows){(size_t)buffer->shape[0], (size_t)buffer->shape[1], strides[0]};
    if (strides[1] == pixel && (strides[2] == sample || format->channels == 1)) return 0;
    format->is_planar = 1;
    format->plane_stride = strides[2];
    return strides[1] == sample ? 0 : fail("the pixels are neither interleaved nor planar");
}

static void cut_like(Rows *rows, const PixelFormat *format, const Rows *other) {
    if (rows->count == 1 && rows->width == other->count * other->width)
        *rows = (Rows){other->count, other->width, (ptrdiff_t)(other->width * pixel_size(format))};
}

static PyObject *run_on(const Plan *plan, const Py_buffer *input, const Py_buffer *output) {
    Job job = plan->job;
    Rows from, to;
    if (find_rows(input, &job.input, &from) < 0 || find_rows(output, &job.output, &to) < 0)
        return NULL;
    cut_like(&from, &job.input, &to);
    cut_like(&to, &job.output, &from);
    if (from.count != to.count || from.width != to.width)
        return PyErr_Format(PyExc_ValueError, "the buffers do not hold the same number of pixels");
    if (job.input.is_planar || job.output.is_planar)
        job.fused_loop = plan->kernel->find_fused_loop(&job);

    Tally tally = {0};
    Py_BEGIN_ALLOW_THREADS
    for (ptrdiff_t row = 0; row < (ptrdiff_t)from.count; row++)
        plan->kernel->run(&job, (const char *)input->buf + row * from.stride,
                          (char *)output->buf + row * to.stride, from.width, &tally);
    Py_END_ALLOW_THREADS
    return Py_BuildValue("LdL", (long long)tally.clipped, tally.peak, (long long)tally.fused);
}

static PyObject *run(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *capsule, *pixels, *out, *result = NULL;
    Py_buffer input, output;
    if (!PyArg_ParseTuple(arguments, "OOO", &capsule, &pixels, &out)) return NULL;
    const Plan *plan = PyCapsule_GetPointer(capsule, PLAN_NAME);
    if (!plan || PyObject_GetBuffer(pixels, &input, PyBUF_STRIDED_RO) < 0) return NULL;
    if (PyObject_GetBuffer(out, &output, PyBUF_STRIDED) == 0) {
        result = run_on(plan, &input, &output);
        PyBuffer_Release(&output);
    }
    PyBuffer_Release(&input);
    return result;
}

/* `compare`: two pictures to their distances, a piece at a time. Each piece is converted by its own
 * plan, fused loop and all, into memory that never leaves the cache. */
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

static PyObject *loop(PyObject *module, PyObject *capsule) {
    (void)module;
    const Plan *plan = PyCapsule_GetPointer(capsule, PLAN_NAME);
    return plan ? PyUnicode_FromString(plan->job.fused_loop.name) : NULL;
}

static int set_text(PyObject *dict, const char *key, const char *text) {
    PyObject *value = PyUnicode_FromString(text);
    int status = value ? PyDict_SetItemString(dict, key, value) : -1;
    Py_XDECREF(value);
    return status;
}

static int fill_description(const Kernel *kernel, PyObject *stages, PyObject *structs) {
    for (const StageInfo *const *info = kernel->stages; *info; info++)
        if ((*info)->name && set_text(stages, (*info)->name, (*info)->constants->name) < 0)
            return -1;
    for (const ConstantsInfo *const *info = kernel->constants; *info; info++)
        if ((*info)->name && set_text(structs, (*info)->name, (*info)->declaration) < 0) return -1;
    return 0;
}

static PyObject *describe(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name)) return NULL;
    const Kernel *kernel = mact_find_kernel(name);
    if (!kernel) return PyErr_Format(PyExc_ValueError, "no such kernel on this CPU");
    PyObject *stages = PyDict_New(), *structs = PyDict_New(), *result = NULL;
    if (stages && structs && fill_description(kernel, stages, structs) == 0)
        result = PyTuple_Pack(2, stages, structs);
    Py_XDECREF(stages);
    Py_XDECREF(structs);
    return result;
}

static PyObject *supports(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name)) return NULL;
    return PyBool_FromLong(mact_find_kernel(name) != NULL);
}

static PyMethodDef methods[] = {
    {"plan", make_plan, METH_VARARGS, "plan(kernel, input, output, stages, rescue)"},
    {"run", run, METH_VARARGS, "run(plan, input, output) -> (clipped, peak, fused)"},
    {"compare", compare, METH_VARARGS, "compare(plan, plan, input, plan, input, output) -> peaks"},
    {"loop", loop, METH_O, "loop(plan) -> the fused loop's name, or 'stages'"},
    {"describe", describe, METH_VARARGS, "describe(kernel) -> ({stage: struct}, {struct: text})"},
    {"supports", supports, METH_VARARGS, "supports(kernel) -> bool"},
    {NULL, NULL, 0, NULL},
};

extern PyMethodDef mact_codec_loops[], mact_tally_functions[], mact_nearest[];

static int add_functions(PyObject *module) {
    if (PyModule_AddFunctions(module, mact_codec_loops) < 0) return -1;
    if (PyModule_AddFunctions(module, mact_nearest) < 0) return -1;
    return PyModule_AddFunctions(module, mact_tally_functions);
}

static PyModuleDef_Slot slots[] = {
    {Py_mod_exec, add_functions},
#ifdef Py_GIL_DISABLED
    /* Nothing here relies on the GIL. `cpu` and the plans never change once they are made, a
     * tally has one user at a time, and the lists that make a plan are their caller's own. */
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_core",
    .m_methods = methods,
    .m_slots = slots,
};

PyMODINIT_FUNC PyInit__core(void) {
#ifdef __x86_64__
    cpu = cpu_features();
#endif
    return PyModuleDef_Init(&definition);
}
