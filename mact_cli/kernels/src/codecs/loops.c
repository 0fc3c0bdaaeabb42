/* The per-byte loops of image codecs that no library lets us run on a band of rows, or as fast. */
#include <Python.h>

#include <stdint.h>
#include <string.h>

enum { NO_FILTER, SUB, UP, AVERAGE, PAETH };

/* One pixel of up to eight bytes. Each depends on the one to its left, so wider would not help. */
typedef uint8_t PixelBytes __attribute__((vector_size(8)));
typedef int16_t Pixel __attribute__((vector_size(16)));

static inline Pixel load_pixel(const uint8_t *bytes) {
    PixelBytes narrow;
    memcpy(&narrow, bytes, sizeof narrow);
    return __builtin_convertvector(narrow, Pixel);
}

static inline void store_pixel(uint8_t *bytes, Pixel pixel) {
    PixelBytes narrow = __builtin_convertvector(pixel, PixelBytes);
    memcpy(bytes, &narrow, sizeof narrow);
}

static inline int16_t distance(int16_t difference) {
    return difference < 0 ? (int16_t)-difference : difference;
}

/* Whichever neighbour is nearest to left + up - corner. */
static inline int16_t paeth(int16_t left, int16_t up, int16_t corner) {
    int16_t from_left = distance(up - corner), from_up = distance(left - corner);
    int16_t from_corner = distance(left + up - 2 * corner);
    int16_t other = from_up <= from_corner ? up : corner;
    return ((from_left <= from_up) & (from_left <= from_corner)) ? left : other;
}

/* The same, as three thresholds on `left`, which are ready before it is. Inverting all bits
 * mirrors the case of up < corner onto the other. */
static inline Pixel paeth_pixel(Pixel left, Pixel up, Pixel corner) {
    Pixel mirror = up < corner;
    Pixel high = up ^ mirror, twice_middle = 3 * (corner ^ mirror) - high;
    Pixel low = twice_middle - high, middle = (twice_middle + 1) >> 1;
    Pixel mirrored = left ^ mirror;
    Pixel other = up ^ ((up ^ corner) & (mirrored < middle));
    return left ^ ((left ^ other) & (mirrored > low) & (mirrored < high));
}

/* Inlined for each `filter`, so that the choice is made outside the loops. */
static inline __attribute__((always_inline)) void
undo_filter(int filter, const uint8_t *line, const uint8_t *above, uint8_t *row, Py_ssize_t size,
            Py_ssize_t step) {
    Pixel left = {0}, corner = {0};
    Py_ssize_t i = 0;
    for (; i + (Py_ssize_t)sizeof(PixelBytes) <= size; i += step) {
        Pixel up = load_pixel(above + i), guess = left;
        if (filter == AVERAGE) guess = (left + up) >> 1;
        if (filter == PAETH) guess = paeth_pixel(left, up, corner);
        left = (load_pixel(line + i) + guess) & 255;
        corner = up;
        store_pixel(row + i, left);
    }
    for (; i < size; i++) {
        int16_t guess = i < step ? 0 : row[i - step];
        if (filter == AVERAGE) guess = (guess + above[i]) >> 1;
        if (filter == PAETH) guess = paeth(guess, above[i], i < step ? 0 : above[i - step]);
        row[i] = (uint8_t)(line[i] + guess);
    }
}

static int unfilter_rows(const uint8_t *line, const uint8_t *above, uint8_t *row, Py_ssize_t count,
                         Py_ssize_t size, Py_ssize_t step) {
    for (; count; count--, line += size, above = row, row += size) {
        switch (*line++) {
            case NO_FILTER: memcpy(row, line, (size_t)size); break;
            case SUB: undo_filter(SUB, line, above, row, size, step); break;
            case UP:
                for (Py_ssize_t i = 0; i < size; i++) row[i] = (uint8_t)(line[i] + above[i]);
                break;
            case AVERAGE: undo_filter(AVERAGE, line, above, row, size, step); break;
            case PAETH: undo_filter(PAETH, line, above, row, size, step); break;
            default: return 0;
        }
    }
    return 1;
}

static void filter_rows(const uint8_t *row, const uint8_t *above, uint8_t *restrict line,
                        Py_ssize_t count, Py_ssize_t size, Py_ssize_t step) {
    for (; count; count--, line += size, above = row, row += size) {
        *line++ = PAETH;
        for (Py_ssize_t i = 0; i < step; i++) line[i] = (uint8_t)(row[i] - above[i]);
        for (Py_ssize_t i = step; i < size; i++)
            line[i] = (uint8_t)(row[i] - paeth(row[i - step], above[i], above[i - step]));
    }
}

/* Rows to lines, each of which begins with its filter's number, or back. */
static PyObject *filter_either_way(PyObject *arguments, int is_undoing) {
    Py_buffer input, above, output;
    Py_ssize_t step;
    if (!PyArg_ParseTuple(arguments, "y*y*w*n", &input, &above, &output, &step)) return NULL;
    Py_ssize_t size = above.len, row_bytes = is_undoing ? output.len : input.len;
    Py_ssize_t line_bytes = is_undoing ? input.len : output.len, count = line_bytes - row_bytes;
    int fits = step >= 1 && step <= (Py_ssize_t)sizeof(PixelBytes) && step <= size &&
               row_bytes % size == 0 && row_bytes / size == count;
    int is_sound = 1;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        if (is_undoing)
            is_sound = unfilter_rows(input.buf, above.buf, output.buf, count, size, step);
        else filter_rows(input.buf, above.buf, output.buf, count, size, step);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&input);
    PyBuffer_Release(&above);
    PyBuffer_Release(&output);
    if (!fits) return PyErr_Format(PyExc_ValueError, "the buffers do not hold the same rows");
    return PyBool_FromLong(is_sound);
}

static PyObject *unfilter(PyObject *module, PyObject *arguments) {
    (void)module;
    return filter_either_way(arguments, 1);
}

static PyObject *filter_paeth(PyObject *module, PyObject *arguments) {
    (void)module;
    return filter_either_way(arguments, 0);
}

static PyObject *drop_fourth(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer input, output;
    if (!PyArg_ParseTuple(arguments, "y*w*", &input, &output)) return NULL;
    Py_ssize_t count = input.len / 4;
    int fits = count > 0 && output.len == 3 * count;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        const uint8_t *from = input.buf;
        uint8_t *to = output.buf;
        /* Each pixel overwrites the fourth byte of the one before. */
#pragma GCC unroll 8
        for (Py_ssize_t i = 0; i < count - 1; i++) memcpy(to + 3 * i, from + 4 * i, 4);
        memcpy(to + 3 * (count - 1), from + 4 * (count - 1), 3);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&input);
    PyBuffer_Release(&output);
    if (!fits) return PyErr_Format(PyExc_ValueError, "the buffers do not hold the same pixels");
    Py_RETURN_NONE;
}

enum { CLEAR_CODE = 256, END_CODE, FIRST_CODE, CODE_COUNT = 4096, COPY_BYTES = 16, INVALID = -1 };

static inline uint32_t big_endian(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

/* TIFF's LZW. Every string in its table already stands in the output, so it is copied from there.
 * The old dialect, from before TIFF 5.0, packs codes from the low bit up, and widens them one code
 * later. Gives the number of bytes filled, or INVALID. */
static inline __attribute__((always_inline)) Py_ssize_t
expand_dialect(int is_old, const uint8_t *data, size_t data_size, uint8_t *out, size_t out_size) {
    uint8_t alphabet[256 + COPY_BYTES] = {0};
    const uint8_t *starts[CODE_COUNT + 1];
    uint16_t lengths[CODE_COUNT + 1];
    for (int code = 0; code < 256; code++) {
        alphabet[code] = (uint8_t)code;
        starts[code] = alphabet + code;
        lengths[code] = 1;
    }
    unsigned width = 9, next = FIRST_CODE;
    const uint8_t *end = data + data_size, *first = out;
    uint64_t bits = 0;
    unsigned held = 0;
    while (out_size) {
        if (held < width) {
            if (!is_old && end - data >= 4) {
                bits = bits << 32 | big_endian(data);
                data += 4, held += 32;
            } else {
                for (; data < end && held <= 32; data++, held += 8)
                    bits = is_old ? bits | (uint64_t)*data << held : bits << 8 | *data;
                if (held < width) break;
            }
        }
        held -= width;
        unsigned code = (unsigned)(is_old ? bits : bits >> held) & ((1u << width) - 1);
        if (is_old) bits >>= width;
        if (code == CLEAR_CODE) {
            width = 9, next = FIRST_CODE;
            continue;
        }
        if (code == END_CODE) break;
        if (code >= next) return INVALID;

        const uint8_t *start = starts[code];
        size_t length = lengths[code];
        if (length + COPY_BYTES <= out_size) {
            for (size_t done = 0; done < length; done += COPY_BYTES) {
                uint8_t piece[COPY_BYTES];
                memcpy(piece, start + done, COPY_BYTES);
                memcpy(out + done, piece, COPY_BYTES);
            }
            /* The newest string ends with the first byte of this one. */
            if (code == next - 1) out[length - 1] = start[length - 1];
        } else {
            if (length > out_size) length = out_size;
            for (size_t i = 0; i < length; i++) out[i] = start[i];
        }
        starts[next] = out;
        lengths[next] = (uint16_t)(length + 1);
        out += length, out_size -= length;
        /* Some writers go on with a full table. No code reaches its spare last entry. */
        if (next < CODE_COUNT) next++;
        if (next == (1u << width) + (unsigned)is_old && width < 12) width++;
    }
    return out - first;
}

/* Either dialect begins with its clear code. */
static Py_ssize_t expand_codes(const uint8_t *data, size_t size, uint8_t *out, size_t out_size) {
    if (size < 2) return INVALID;
    if (data[0] == 0x80 && data[1] < 0x80) return expand_dialect(0, data, size, out, out_size);
    return data[0] == 0 && data[1] & 1 ? expand_dialect(1, data, size, out, out_size) : INVALID;
}

static PyObject *expand_lzw(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer input, output;
    if (!PyArg_ParseTuple(arguments, "y*w*", &input, &output)) return NULL;
    Py_ssize_t filled;
    Py_BEGIN_ALLOW_THREADS
    filled = expand_codes(input.buf, (size_t)input.len, output.buf, (size_t)output.len);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&input);
    PyBuffer_Release(&output);
    return PyLong_FromSsize_t(filled);
}

/* All in one call, since a thread that came back for each strip would wait for the GIL each time. */
static PyObject *expand_lzw_strips(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer file, offsets, counts, output;
    Py_ssize_t strip_bytes;
    if (!PyArg_ParseTuple(arguments, "y*y*y*w*n", &file, &offsets, &counts, &output, &strip_bytes))
        return NULL;
    size_t strips = (size_t)(offsets.len < counts.len ? offsets.len : counts.len) / sizeof(uint32_t);
    size_t file_bytes = (size_t)file.len, done = 0, total = (size_t)output.len;
    Py_BEGIN_ALLOW_THREADS
    for (size_t strip = 0; strip < strips && done < total && strip_bytes > 0; strip++) {
        uint32_t offset, count;
        memcpy(&offset, (const char *)offsets.buf + strip * sizeof offset, sizeof offset);
        memcpy(&count, (const char *)counts.buf + strip * sizeof count, sizeof count);
        /* An offset of zero marks a strip that the file leaves out. */
        if (offset == 0 || offset > file_bytes || count > file_bytes - offset) break;
        size_t wanted = total - done < (size_t)strip_bytes ? total - done : (size_t)strip_bytes;
        const uint8_t *codes = (const uint8_t *)file.buf + offset;
        uint8_t *out = (uint8_t *)output.buf + done;
        if (expand_codes(codes, count, out, wanted) != (Py_ssize_t)wanted) break;
        done += wanted;
    }
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&file);
    PyBuffer_Release(&offsets);
    PyBuffer_Release(&counts);
    PyBuffer_Release(&output);
    return PyBool_FromLong(done == total);
}

PyMethodDef mact_codec_loops[] = {
    {"unfilter", unfilter, METH_VARARGS, "unfilter(lines, above, rows, step) -> is_sound"},
    {"filter_paeth", filter_paeth, METH_VARARGS, "filter_paeth(rows, above, lines, step)"},
    {"drop_fourth", drop_fourth, METH_VARARGS, "drop_fourth(quads, triples)"},
    {"expand_lzw", expand_lzw, METH_VARARGS, "expand_lzw(data, out) -> bytes filled, or -1"},
    {"expand_lzw_strips", expand_lzw_strips, METH_VARARGS,
     "expand_lzw_strips(file, offsets, counts, out, strip_bytes) -> is_filled"},
    {NULL, NULL, 0, NULL},
};
