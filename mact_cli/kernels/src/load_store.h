/* Interleaved pixels to planes, and back. */

/* The lanes of a vector as the other width of float. */
#if EXACT
typedef float OtherWidth;
#define CONVERT(x, Type) ((Type)(x))
#else
typedef double OtherWidth __attribute__((vector_size(8 * LANES)));
#define CONVERT(x, Type) __builtin_convertvector(x, Type)
#endif

/* LANES consecutive samples; or, for `residual`, what rounding them to a real leaves out. */
INLINE V read_samples(const char *from, SampleType type, int residual) {
    if (type == UINT8) return widen_u8(from);
    if (type == UINT16) return widen_u16(from);
    if (sample_size(type) == sizeof(real)) return load(from);
    OtherWidth other;
    memcpy(&other, from, sizeof other);
    V rounded = CONVERT(other, V);
    return residual ? CONVERT(other - CONVERT(rounded, OtherWidth), V) : rounded;
}

INLINE Triple read_pixels(const char *from, SampleType type, int channels, int residual, V *alpha) {
    if (type == UINT8 && channels == 3) return load_rgb8(from);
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

INLINE void load_as(Block *restrict block, const Layout *layout, const char *from, SampleType type,
                    int channels) {
    int red = layout->is_bgr ? 2 : 0;
    V full_scale = splat((real)layout->full_scale);
    /* Float64 samples leave their residuals in the spare planes: a near-grey's hue needs them. */
    int passes = !EXACT && type == FLOAT64 ? 2 : 1;
    EACH_VECTOR(i, block) {
        for (int residual = 0; residual < passes; residual++) {
            V alpha = splat(0);
            Triple color = read_pixels(from, type, channels, residual, &alpha);
            block->plane[3 * residual + red][i] = color.x;
            block->plane[3 * residual + 1][i] = color.y;
            block->plane[3 * residual + 2 - red][i] = color.z;
            if (channels == 4 && !residual) block->alpha[i] = alpha / full_scale;
        }
        from += LANES * sample_size(type) * (size_t)channels;
    }
}

INLINE I code_of(V x, SampleType type) {
    V top = splat(type == UINT8 ? UINT8_MAX : UINT16_MAX);
    return to_int(clamp(mad(x, top, splat(0.5)), splat(0), top));
}

INLINE void write_samples(char *to, V x, SampleType type) {
    if (type == FLOAT32) {
#if EXACT
        float rounded = (float)x;
        memcpy(to, &rounded, sizeof rounded);
#else
        store(to, x);
#endif
        return;
    }
    if (type == UINT8) narrow_u8(to, code_of(x, type));
    else narrow_u16(to, code_of(x, type));
}

INLINE void write_pixels(char *to, Triple color, V alpha, SampleType type, int channels) {
#ifdef HAS_STORE_RGB8
    if (type == UINT8 && channels == 3) {
        store_rgb8(to, code_of(color.x, type), code_of(color.y, type), code_of(color.z, type));
        return;
    }
#endif
#ifdef HAS_STRUCTURED_ACCESS
    if (type == UINT16 && channels == 3) {
        store_rgb16(to, code_of(color.x, type), code_of(color.y, type), code_of(color.z, type));
        return;
    }
    if (type == FLOAT32 && channels == 3) {
        store_triple(to, color);
        return;
    }
#endif
    size_t step = LANES * sample_size(type);
    if (channels == 3) {
        color = join3(color);
    } else {
        Pair red_blue = zip(color.x, color.z), green_alpha = zip(color.y, alpha);
        Pair head = zip(red_blue.first, green_alpha.first);
        Pair tail = zip(red_blue.second, green_alpha.second);
        color = (Triple){head.first, head.second, tail.first};
        write_samples(to + 3 * step, tail.second, type);
    }
    write_samples(to, color.x, type);
    write_samples(to + step, color.y, type);
    write_samples(to + 2 * step, color.z, type);
}

INLINE void store_as(Block *restrict block, const Layout *layout, char *to, SampleType type,
                     int channels) {
    int red = layout->is_bgr ? 2 : 0;
    EACH_VECTOR(i, block) {
        Triple color = {block->plane[red][i], block->plane[1][i], block->plane[2 - red][i]};
        write_pixels(to, color, channels == 4 ? block->alpha[i] : splat(0), type, channels);
        to += LANES * sample_size(type) * (size_t)channels;
    }
}

/* One copy of the loop for each layout, so that none decides anything per pixel. */
#define LAYOUT_CASE(function, TYPE, pixels)                                  \
    case TYPE:                                                               \
        if (layout->channels == 3) function(block, layout, pixels, TYPE, 3); \
        else function(block, layout, pixels, TYPE, 4);                       \
        break

static void load_block(Block *block, const Layout *layout, const char *from) {
    switch (layout->type) {
        LAYOUT_CASE(load_as, UINT8, from);
        LAYOUT_CASE(load_as, UINT16, from);
        LAYOUT_CASE(load_as, FLOAT32, from);
        LAYOUT_CASE(load_as, FLOAT64, from);
    }
}

static void store_block(Block *block, const Layout *layout, char *to) {
    switch (layout->type) {
        LAYOUT_CASE(store_as, UINT8, to);
        LAYOUT_CASE(store_as, UINT16, to);
        LAYOUT_CASE(store_as, FLOAT32, to);
        case FLOAT64: break;
    }
}

/* The address may lie past the end of the buffer, which a pointer may not. */
INLINE void prefetch(const char *base, size_t offset) {
    if (!EXACT) __builtin_prefetch((const void *)((uintptr_t)base + offset));
}
