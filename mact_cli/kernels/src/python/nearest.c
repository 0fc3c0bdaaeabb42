/* For each colour, the nearest of a few others: the inner loop of a palette. */
#include <Python.h>

#include <math.h>
#include <stdint.h>

/* So many colours stay in the first cache while each centre goes over them. */
enum { RUN = 512 };

static inline __attribute__((always_inline)) void
search(const float *planes, Py_ssize_t count, const float *centres, int centre_count,
       uint16_t *numbers) {
    for (Py_ssize_t start = 0; start < count; start += RUN) {
        int size = count - start < RUN ? (int)(count - start) : RUN;
        const float *x = planes + start, *y = x + count, *z = y + count;
        float least[RUN];
        int32_t best[RUN];
        for (int i = 0; i < size; i++) least[i] = INFINITY, best[i] = 1;
        for (int number = 1; number <= centre_count; number++) {
            const float *centre = centres + 3 * (number - 1);
            float cx = centre[0], cy = centre[1], cz = centre[2];
            for (int i = 0; i < size; i++) {
                float dx = x[i] - cx, dy = y[i] - cy, dz = z[i] - cz;
                float distance = dx * dx + dy * dy + dz * dz;
                /* Numbers only rise, so a maximum chooses, and compilers vectorise that. */
                int32_t offer = -(int32_t)(distance < least[i]) & number;
                best[i] = offer > best[i] ? offer : best[i];
                least[i] = distance < least[i] ? distance : least[i];
            }
        }
        for (int i = 0; i < size; i++) numbers[start + i] = (uint16_t)best[i];
    }
}

#ifdef __x86_64__
__attribute__((target("avx2")))
#endif
static void search_wide(const float *planes, Py_ssize_t count, const float *centres,
                        int centre_count, uint16_t *numbers) {
    search(planes, count, centres, centre_count, numbers);
}

static PyObject *nearest(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer planes, centres, numbers;
    int has_avx2;
    if (!PyArg_ParseTuple(arguments, "y*y*w*p", &planes, &centres, &numbers, &has_avx2))
        return NULL;
    Py_ssize_t count = numbers.len / 2, centre_count = centres.len / 12;
    int fits = planes.len == 12 * count && centre_count <= UINT16_MAX;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        if (has_avx2) search_wide(planes.buf, count, centres.buf, (int)centre_count, numbers.buf);
        else search(planes.buf, count, centres.buf, (int)centre_count, numbers.buf);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&planes);
    PyBuffer_Release(&centres);
    PyBuffer_Release(&numbers);
    if (!fits) return PyErr_Format(PyExc_ValueError, "the buffers do not hold the same pixels");
    Py_RETURN_NONE;
}

PyMethodDef mact_nearest[] = {
    {"nearest", nearest, METH_VARARGS, "nearest(planes, centres, numbers, has_avx2)"},
    {NULL, NULL, 0, NULL},
};
