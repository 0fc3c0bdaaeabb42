/* The tally's functions in mact_cli.kernels._core. A tally is for one thread at a time. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "tally/figures.h"
#include "tally/groups.h"

#define TALLY_NAME "mact_cli.kernels._core.Tally"
/* The count, the two totals, the mean and the deviation. Quantiles follow them. */
#define FIXED_FIGURES 5

static PyObject *refuse(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return NULL;
}

static int read_tally(PyObject *capsule, void *result) {
    return (*(GroupTally **)result = PyCapsule_GetPointer(capsule, TALLY_NAME)) != NULL;
}

static void free_tally(PyObject *capsule) {
    GroupTally *tally = PyCapsule_GetPointer(capsule, TALLY_NAME);
    free_groups(tally);
    PyMem_Free(tally);
}

static int read_binning(PyObject *fields, Binning *binning) {
    int bits;
    if (!PyArg_ParseTuple(fields, "fid", &binning->span, &bits, &binning->turn)) return 0;
    if (!(binning->span >= 0x1p-32f && binning->span <= 0x1p32f && bits >= 0 && bits <= 13 &&
          binning->turn >= 0))
        return refuse("no such binning") != NULL;
    binning->shift = FLT_MANT_DIG - 1 - bits;
    memcpy(&binning->origin, &binning->span, sizeof binning->origin);
    binning->origin -= 1 << (binning->shift - 1);
    return 1;
}

static PyObject *tally_new(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *name;
    PyObject *binnings;
    if (!PyArg_ParseTuple(arguments, "sO!", &name, &PyTuple_Type, &binnings)) return NULL;
    const Kernel *kernel = mact_find_kernel(name);
    if (!kernel || !kernel->tally_loops) return refuse("no such kernel tallies here");
    GroupTally made = {.loops = kernel->tally_loops};
    Py_ssize_t count = PyTuple_Size(binnings);
    if (count < 1 || count > MAX_CHANNELS) return refuse("a tally has 1 to 16 channels");
    made.channel_count = (int)count;
    for (int c = 0; c < count; c++)
        if (!read_binning(PyTuple_GetItem(binnings, c), &made.binnings[c])) return NULL;

    GroupTally *tally = PyMem_Malloc(sizeof *tally);
    if (!tally) return PyErr_NoMemory();
    *tally = made;
    PyObject *capsule = PyCapsule_New(tally, TALLY_NAME, free_tally);
    if (!capsule) {
        PyMem_Free(tally);
    } else if (!resize_slots(tally, 4)) {
        Py_DECREF(capsule);
        return PyErr_NoMemory();
    }
    return capsule;
}

static int is_aligned(const Py_buffer *buffer, size_t size) {
    return (uintptr_t)buffer->buf % size == 0 && (size_t)buffer->len % size == 0;
}

static int are_inside(const Box *boxes, size_t count, int64_t width, int64_t rows) {
    for (const Box *box = boxes; box < boxes + count; box++)
        if (box->region < 0 || box->region > INT32_MAX || box->left < 0 || box->top < 0 ||
            box->right <= box->left || box->bottom <= box->top || box->right > width ||
            box->bottom > rows)
            return 0;
    return 1;
}

typedef struct {
    Py_buffer planes, boxes, labels, kept;
    Py_ssize_t rows, width;
    int witness;
} Entry;

static PyObject *enter_checked(GroupTally *tally, const Entry *entry) {
    if (entry->rows < 1 || entry->width < 1 || entry->rows > INT32_MAX / entry->width)
        return refuse("a block has 1 to 2^31 - 1 pixels");
    size_t count = (size_t)(entry->rows * entry->width);
    size_t plane_count = (size_t)entry->planes.len / sizeof(float) / count;
    size_t label_size = (size_t)entry->labels.len / count;
    size_t box_count = (size_t)entry->boxes.len / sizeof(Box);
    if (!is_aligned(&entry->planes, sizeof(float)) ||
        (size_t)entry->planes.len != plane_count * count * sizeof(float) ||
        plane_count - (size_t)tally->channel_count > 1 || entry->witness < 0 ||
        entry->witness >= tally->channel_count)
        return refuse("the planes must be the tally's channels, and then any alpha");
    if (entry->labels.buf && ((label_size != 1 && label_size != 2 && label_size != 4) ||
                              !is_aligned(&entry->labels, label_size)))
        return refuse("labels must have 1, 2 or 4 bytes for each pixel");
    if (entry->kept.buf && (size_t)entry->kept.len != count)
        return refuse("kept must have a byte for each pixel");
    if (box_count && (!is_aligned(&entry->boxes, sizeof(int64_t)) ||
                      !are_inside(entry->boxes.buf, box_count, entry->width, entry->rows)))
        return refuse("boxes must lie within the block");

    const float *planes = entry->planes.buf, *last = planes + (plane_count - 1) * count;
    Pixels pixels = {planes,          count, (size_t)entry->width, entry->labels.buf,
                     (int)label_size, NULL,  entry->kept.buf};
    int is_done;
    Py_BEGIN_ALLOW_THREADS
    is_done = enter_block(tally, pixels, planes + (size_t)entry->witness * count,
                          plane_count > (size_t)tally->channel_count ? last : NULL,
                          entry->boxes.buf, box_count);
    Py_END_ALLOW_THREADS
    return is_done ? PyLong_FromSize_t(tally->groups.count) : PyErr_NoMemory();
}

static PyObject *tally_enter(PyObject *module, PyObject *arguments) {
    (void)module;
    GroupTally *tally;
    Entry entry;
    if (!PyArg_ParseTuple(arguments, "O&y*nniy*z*z*", read_tally, &tally, &entry.planes,
                          &entry.rows, &entry.width, &entry.witness, &entry.boxes, &entry.labels,
                          &entry.kept))
        return NULL;
    PyObject *result = enter_checked(tally, &entry);
    PyBuffer_Release(&entry.planes);
    PyBuffer_Release(&entry.boxes);
    PyBuffer_Release(&entry.labels);
    PyBuffer_Release(&entry.kept);
    return result;
}

static PyObject *tally_add(PyObject *module, PyObject *arguments) {
    (void)module;
    GroupTally *tally, *other;
    if (!PyArg_ParseTuple(arguments, "O&O&", read_tally, &tally, read_tally, &other)) return NULL;
    int is_alike = tally != other && tally->channel_count == other->channel_count;
    for (int c = 0; is_alike && c < tally->channel_count; c++)
        is_alike = tally->binnings[c].origin == other->binnings[c].origin &&
                   tally->binnings[c].shift == other->binnings[c].shift;
    if (!is_alike) return refuse("only another tally of the same channels can be added");
    int is_done;
    Py_BEGIN_ALLOW_THREADS
    is_done = add_groups(tally, other);
    Py_END_ALLOW_THREADS
    return is_done ? PyLong_FromSize_t(tally->groups.count) : PyErr_NoMemory();
}

static void fill_figures(const Channel *channel, const Binning *binning, const TallyLoops *loops,
                         const double *shares, size_t share_count, double *figures) {
    figures[0] = (double)channel->count;
    for (size_t at = 1; at < FIXED_FIGURES + share_count; at++) figures[at] = NAN;
    if (!channel->count) return;
    figures[1] = channel->totals[0];
    figures[2] = channel->totals[1];
    figures[3] = mean_of(channel, binning);
    figures[4] = deviation_of(channel, binning);
    uint64_t skipped = share_count ? skipped_of(channel, binning, loops) : 0;
    for (size_t at = 0; at < share_count; at++)
        figures[FIXED_FIGURES + at] = quantile_of(channel, binning, loops, shares[at], skipped);
}

static PyObject *figures_checked(const GroupTally *tally, const Py_buffer *shares,
                                 const Py_buffer *groups, const Py_buffer *figures) {
    size_t share_count = (size_t)shares->len / sizeof(double), size = FIXED_FIGURES + share_count;
    if ((size_t)groups->len != tally->groups.count * 2 * sizeof(int64_t) ||
        (size_t)figures->len != tally->channels.count * size * sizeof(double))
        return refuse("the buffers do not fit the tally's groups");
    const double *each_share = shares->buf;
    for (size_t at = 0; at < share_count; at++)
        if (!(each_share[at] >= 0 && each_share[at] <= 1)) return refuse("a share is from 0 to 1");
    int64_t *pairs = groups->buf;
    double *next = figures->buf;
    Py_BEGIN_ALLOW_THREADS
    for (size_t at = 0; at < tally->groups.count; at++) {
        *pairs++ = group_at(tally, at)->key;
        *pairs++ = group_at(tally, at)->offered;
        for (int c = 0; c < tally->channel_count; c++, next += size)
            fill_figures(channels_at(tally, at) + c, &tally->binnings[c], tally->loops, each_share,
                         share_count, next);
    }
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}

static PyObject *tally_figures(PyObject *module, PyObject *arguments) {
    (void)module;
    GroupTally *tally;
    Py_buffer shares, groups, figures;
    if (!PyArg_ParseTuple(arguments, "O&y*w*w*", read_tally, &tally, &shares, &groups, &figures))
        return NULL;
    PyObject *result = figures_checked(tally, &shares, &groups, &figures);
    PyBuffer_Release(&shares);
    PyBuffer_Release(&groups);
    PyBuffer_Release(&figures);
    return result;
}

static PyObject *tally_histogram(PyObject *module, PyObject *arguments) {
    (void)module;
    GroupTally *tally;
    Py_ssize_t index;
    int c;
    if (!PyArg_ParseTuple(arguments, "O&ni", read_tally, &tally, &index, &c)) return NULL;
    if ((size_t)index >= tally->groups.count || c < 0 || c >= tally->channel_count)
        return refuse("no such group or channel");
    const Channel *channel = channels_at(tally, (size_t)index) + c;
    const Binning *binning = &tally->binnings[c];
    int32_t first = bin_of(binning, channel->low);
    size_t size = (size_t)(bin_of(binning, channel->high) - first) + 1;
    uint64_t *counts = calloc(size, sizeof *counts);
    if (!counts) return PyErr_NoMemory();
    add_to_window(counts, first, channel);
    PyObject *result = Py_BuildValue("ffiy#", channel->low, channel->high, first, (char *)counts,
                                     (Py_ssize_t)(size * sizeof *counts));
    free(counts);
    return result;
}

PyMethodDef mact_tally_functions[] = {
    {"tally_new", tally_new, METH_VARARGS, "tally_new(kernel, ((span, bits, turn), ...))"},
    {"tally_enter", tally_enter, METH_VARARGS,
     "tally_enter(tally, planes, rows, width, witness, boxes, labels, kept) -> groups"},
    {"tally_add", tally_add, METH_VARARGS, "tally_add(tally, other) -> groups"},
    {"tally_figures", tally_figures, METH_VARARGS, "tally_figures(tally, shares, groups, figures)"},
    {"tally_histogram", tally_histogram, METH_VARARGS,
     "tally_histogram(tally, group, channel) -> (low, high, first bin, counts)"},
    {NULL, NULL, 0, NULL},
};
