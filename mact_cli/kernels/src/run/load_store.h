/* Pixels of any format to planes, and back. */

/* IEEE half floats, for kernels with no instructions for them. Ties round to even. */
#ifndef HAS_FLOAT16
typedef uint16_t HalfBits __attribute__((vector_size(2 * LANES)));
typedef int32_t SingleBits __attribute__((vector_size(4 * LANES)));
typedef float Singles __attribute__((vector_size(4 * LANES)));

/* The difference of the two exponent biases, in the place of a float32's exponent. */
#define REBIAS ((127 - 15) << 23)
#define DROPPED_BITS 13

INLINE SingleBits choose_bits(SingleBits mask, SingleBits yes, SingleBits no) {
    return (mask & yes) | (~mask & no);
}

INLINE V widen_f16(const char *from) {
    HalfBits halves;
    memcpy(&halves, from, sizeof halves);
    SingleBits bits = __builtin_convertvector(halves, SingleBits), size = bits & 0x7fff;
    SingleBits normal = (size << DROPPED_BITS) + REBIAS;
    SingleBits subnormal = (SingleBits)(__builtin_convertvector(size, Singles) * 0x1p-24f);
    /* Infinity and NaN have the highest exponent in either width. */
    normal += (size >= 0x7c00) & REBIAS;
    Singles x = (Singles)(choose_bits(size < 0x0400, subnormal, normal) | ((bits > size) & INT32_MIN));
#if EXACT
    return x[0];
#else
    return (V)x;
#endif
}

INLINE void narrow_f16(char *to, V x) {
#if EXACT
    SingleBits bits = (SingleBits)(Singles){(float)x};
#else
    SingleBits bits = (SingleBits)x;
#endif
    SingleBits size = bits & INT32_MAX;
    SingleBits normal = (size - REBIAS + 0xfff + (size >> DROPPED_BITS & 1)) >> DROPPED_BITS;
    /* Beside 0.5, a float32's last place is that of a subnormal half, so the sum rounds to it. */
    SingleBits subnormal = (SingleBits)((Singles)size + 0.5f) - 0x3f000000;
    SingleBits infinity_or_nan = 0x7c00 | ((size > 0x7f800000) & 0x0200);
    SingleBits half = choose_bits(size < 0x38800000, subnormal, normal);
    half = choose_bits(size >= 0x47800000, infinity_or_nan, half) | ((bits < 0) & 0x8000);
    HalfBits halves = __builtin_convertvector(half, HalfBits);
    memcpy(to, &halves, sizeof halves);
}
#endif

/* The lanes of a vector as the other width of float. */
#if EXACT
typedef float OtherWidth;
#define CONVERT(x, Type) ((Type)(x))
#else
typedef double OtherWidth __attribute__((vector_size(8 * LANES)));
#define CONVERT(x, Type) __builtin_convertvector(x, Type)
#endif

/* Runs the statement with `type` as a constant, so that it decides nothing per pixel. */
#define TYPE_CASE(TYPE, ...)          \
    case TYPE: {                      \
        const SampleType type = TYPE; \
        __VA_ARGS__;                  \
    } break
#define WITH_TYPE_OF(format, ...)            \
    switch ((format)->type) {                \
        TYPE_CASE(UINT8, __VA_ARGS__);       \
        TYPE_CASE(UINT16, __VA_ARGS__);      \
        TYPE_CASE(FLOAT16, __VA_ARGS__);     \
        TYPE_CASE(FLOAT32, __VA_ARGS__);     \
        TYPE_CASE(FLOAT64, __VA_ARGS__);     \
        default: __builtin_unreachable();    \
    }

INLINE real top_code(SampleType type) { return type == UINT8 ? UINT8_MAX : UINT16_MAX; }

/* A format's scales and offsets in the kernel's own floats, by plane. */
typedef struct {
    real scale[4], offset[4];
    real hue_end;
} Codes;

INLINE Codes codes_to_read(const PixelFormat *format) {
    Codes codes = {0};
    for (int c = 0; c < 3; c++) {
        codes.scale[c] = (real)(1 / format->scale[c]);
        codes.offset[c] = (real)format->offset[c];
    }
    return codes;
}

/* The offsets include the half that turns truncation into rounding. */
INLINE Codes codes_to_write(const PixelFormat *format) {
    Codes codes = {.hue_end = (real)format->hue_end};
    for (int c = 0; c < 4; c++) {
        int is_coded = format->is_coded && c != ALPHA;
        codes.scale[c] = is_coded ? (real)format->scale[c] : top_code(format->type);
        codes.offset[c] = (real)(is_coded ? format->offset[c] + 0.5 : 0.5);
    }
    return codes;
}

/* The offset comes off first, so that the code for zero gives exactly zero. */
INLINE V from_code(V code, const Codes *k, int plane) {
    return (code - k->offset[plane]) * k->scale[plane];
}

INLINE V to_code(V x, const Codes *k, int plane) {
    return mad(x, splat(k->scale[plane]), splat(k->offset[plane]));
}

INLINE V wrapped(V hue, const Codes *k) {
    return choose(at_most(splat(k->hue_end), hue), splat(0), hue);
}

/* LANES consecutive samples; or, for `residual`, what rounding them to a real leaves out. */
INLINE V read_samples(const char *from, SampleType type, int residual) {
    if (type == UINT8) return widen_u8(from);
    if (type == UINT16) return widen_u16(from);
    if (type == FLOAT16) return widen_f16(from);
    if (sample_size(type) == sizeof(real)) return load(from);
#ifdef HAS_FLOAT64
    if (!residual) return round_f64(from);
#endif
    OtherWidth other;
    memcpy(&other, from, sizeof other);
    V rounded = CONVERT(other, V);
    return residual ? CONVERT(other - CONVERT(rounded, OtherWidth), V) : rounded;
}

INLINE Triple read_pixels(const char *from, SampleType type, int channels, int residual, V *alpha) {
    if (type == UINT8 && channels == 3) return load_rgb8(from);
#if !EXACT && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    if (type == UINT8) {
        /* A pixel fills a lane, so no byte has to cross to another. */
        U pixels = (U)load(from);
        *alpha = to_real((I)(pixels >> 24));
        return (Triple){to_real((I)(pixels & 255)), to_real((I)(pixels >> 8 & 255)),
                        to_real((I)(pixels >> 16 & 255))};
    }
#endif
#ifdef HAS_STRUCTURED_ACCESS
    if (type == UINT16 && channels == 3) return load_rgb16(from);
    if (type == FLOAT32 && channels == 3) return load_triple(from);
#endif
    size_t step = LANES * sample_size(type);
    V a = read_samples(from, type, residual);
    V b = read_samples(from + step, type, residual);
    V c = read_samples(from + 2 * step, type, residual);
    if (channels == 3) return split3((Triple){a, b, c});
    Pair head = unzip(a, b), tail = unzip(c, read_samples(from + 3 * step, type, residual));
    Pair red_blue = unzip(head.first, tail.first), green_alpha = unzip(head.second, tail.second);
    *alpha = green_alpha.second;
    return (Triple){red_blue.first, green_alpha.first, red_blue.second};
}

INLINE void load_plane(V *restrict plane, const Block *block, const char *from, SampleType type,
                       int residual) {
    EACH_VECTOR(i, block)
        plane[i] = read_samples(from + (size_t)i * LANES * sample_size(type), type, residual);
}

INLINE void load_interleaved(V *const *planes, const Block *block, const char *from,
                             SampleType type, int channels, int residual) {
    V *first = planes[0], *second = planes[1], *third = planes[2], *fourth = planes[3];
    EACH_VECTOR(i, block) {
        V alpha = splat(0);
        Triple color = read_pixels(from, type, channels, residual, &alpha);
        first[i] = color.x;
        second[i] = color.y;
        third[i] = color.z;
        if (channels == 4 && !residual) fourth[i] = alpha;
        from += LANES * sample_size(type) * (size_t)channels;
    }
}

INLINE void load_as(Block *block, const PixelFormat *format, const char *from, SampleType type,
                    int residual) {
    int red = format->is_bgr ? 2 : 0, first = residual ? 3 : 0;
    V *const planes[] = {block->plane[first + red], block->plane[first + 1],
                         block->plane[first + 2 - red], block->alpha};
    if (format->is_planar) {
        for (int c = 0; c < (residual ? 3 : format->channels); c++)
            load_plane(planes[c], block, from + c * format->plane_stride, type, residual);
    } else if (format->channels == 3) {
        load_interleaved(planes, block, from, type, 3, residual);
    } else {
        load_interleaved(planes, block, from, type, 4, residual);
    }
}

static void load_block(Block *block, const PixelFormat *format, const char *from) {
    WITH_TYPE_OF(format, load_as(block, format, from, type, 0));
    if (!EXACT && format->keeps_residuals) load_as(block, format, from, FLOAT64, 1);
    if (format->channels == 4) {
        V full_scale = splat((real)format->full_scale);
        EACH_VECTOR(i, block) block->alpha[i] /= full_scale;
    }
    if (format->is_coded) {
        const Codes codes = codes_to_read(format);
        for (int c = 0; c < 3; c++)
            EACH_VECTOR(i, block) block->plane[c][i] = from_code(block->plane[c][i], &codes, c);
    }
}

INLINE I truncated(V code, SampleType type) {
    return to_int(clamp(code, splat(0), splat(top_code(type))));
}

/* For an integer type, this and the next take what `to_code` gives. */
INLINE void write_samples(char *to, V x, SampleType type) {
    if (type == UINT8) narrow_u8(to, truncated(x, type));
    else if (type == UINT16) narrow_u16(to, truncated(x, type));
    else if (type == FLOAT16) narrow_f16(to, x);
    else if (sample_size(type) == sizeof(real)) store(to, x);
#ifdef HAS_FLOAT64
    else extend_f64(to, x);
#else
    else memcpy(to, &(OtherWidth[]){CONVERT(x, OtherWidth)}, sizeof(OtherWidth));
#endif
}

/* For codes from 0 to just below 256. */
INLINE void write_rgb8(char *to, Triple codes) {
#ifdef HAS_STORE_RGB8
    store_rgb8(to, to_int(codes.x), to_int(codes.y), to_int(codes.z));
#else
    codes = join3(codes);
    narrow_u8(to, to_int(codes.x));
    narrow_u8(to + LANES, to_int(codes.y));
    narrow_u8(to + 2 * LANES, to_int(codes.z));
#endif
}

/* Interleaves the first `channels` of the colour and alpha. */
INLINE void write_pixels(char *to, Triple color, V alpha, SampleType type, int channels) {
#ifdef HAS_STORE_RGB8
    if (type == UINT8 && channels == 3) {
        store_rgb8(to, truncated(color.x, type), truncated(color.y, type),
                   truncated(color.z, type));
        return;
    }
#endif
#ifdef HAS_STRUCTURED_ACCESS
    if (type == UINT16 && channels == 3) {
        store_rgb16(to, truncated(color.x, type), truncated(color.y, type),
                    truncated(color.z, type));
        return;
    }
    if (type == FLOAT32 && channels == 3) {
        store_triple(to, color);
        return;
    }
#endif
#ifdef HAS_STORE_RGBA
    if (type == FLOAT32 && channels == 4) {
        store_rgba(to, color, alpha);
        return;
    }
#endif
    size_t step = LANES * sample_size(type);
    if (channels == 2) {
        Pair pairs = zip(color.x, color.y);
        color = (Triple){pairs.first, pairs.second, color.z};
    } else if (channels == 3) {
        color = join3(color);
    } else if (channels == 4) {
        Pair red_blue = zip(color.x, color.z), green_alpha = zip(color.y, alpha);
        Pair head = zip(red_blue.first, green_alpha.first);
        Pair tail = zip(red_blue.second, green_alpha.second);
        color = (Triple){head.first, head.second, tail.first};
        write_samples(to + 3 * step, tail.second, type);
    }
    write_samples(to, color.x, type);
    if (channels > 1) write_samples(to + step, color.y, type);
    if (channels > 2) write_samples(to + 2 * step, color.z, type);
}

/* The channels that start at `first`, interleaved. */
INLINE void store_channels(const Block *block, const PixelFormat *format, int first, char *to,
                           SampleType type, int channels) {
    const Codes codes = codes_to_write(format);
    const V *planes[4];
    Codes by_channel;
    IN_STEP(c, channels) {
        int plane = format->order[first + c];
        planes[c] = plane == ALPHA ? block->alpha : block->plane[plane];
        by_channel.scale[c] = codes.scale[plane];
        by_channel.offset[c] = codes.offset[plane];
    }
    EACH_VECTOR(i, block) {
        V x[4] = {0};
        IN_STEP(c, channels)
            x[c] = is_integer(type) ? to_code(planes[c][i], &by_channel, c) : planes[c][i];
        write_pixels(to, (Triple){x[0], x[1], x[2]}, x[3], type, channels);
        to += LANES * sample_size(type) * (size_t)channels;
    }
}

INLINE void store_as(const Block *block, const PixelFormat *format, char *to, SampleType type) {
    if (format->is_planar || format->channels == 1) {
        for (int c = 0; c < format->channels; c++)
            store_channels(block, format, c, to + c * format->plane_stride, type, 1);
    } else if (format->channels == 2) {
        store_channels(block, format, 0, to, type, 2);
    } else if (format->channels == 3) {
        store_channels(block, format, 0, to, type, 3);
    } else {
        store_channels(block, format, 0, to, type, 4);
    }
}

static void store_block(Block *block, const PixelFormat *format, char *to) {
    if (format->hue_plane >= 0) {
        const Codes codes = codes_to_write(format);
        V *hue = block->plane[format->hue_plane];
        EACH_VECTOR(i, block) hue[i] = wrapped(hue[i], &codes);
    }
    WITH_TYPE_OF(format, store_as(block, format, to, type));
}

/* The address may lie past the end of the buffer, which a pointer may not. */
INLINE void prefetch(const char *base, size_t offset) {
    if (!EXACT) __builtin_prefetch((const void *)((uintptr_t)base + offset));
}
