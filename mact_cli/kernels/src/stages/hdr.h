/* PQ and HLG. Light is a share of the peak, and negative values are mirror images.
 *
 * A root or a square takes out the steep part of each curve, and one minimax ratio of polynomials
 * follows the rest. The float32 stages serve sizes up to 1; the exact ones serve any.
 *
 * Both curves, both ways, are within 1e-5 of the light, or of 1 cd/m^2 where the light is less.
 * Held over every 16-bit code by tests/kernels/test_hdr.py.
 */
#pragma once

#define EACH_SAMPLE(x, block) \
    for (int c = 0; c < 3; c++) \
        for (V *x = (block)->plane[c], *x##_end = x + (block)->vectors; x < x##_end; x++)

#if EXACT
CONSTANTS(Pq, {
    real input_scale, output_scale;
    real m1, m2, c1, c2, c3, end_slope;
});

STAGE(pq_decode, Pq) {
    const Pq k = *constants;
    EACH_SAMPLE(x, block) {
        V size = fabs(*x) * k.input_scale, root = pow(fmin(size, 1), 1 / k.m2);
        V share = pow(fmax(root - k.c1, 0) / (k.c2 - k.c3 * root), 1 / k.m1);
        *x = with_sign_of((share + k.end_slope * fmax(size - 1, 0)) * k.output_scale, *x);
    }
}

STAGE(pq_encode, Pq) {
    const Pq k = *constants;
    EACH_SAMPLE(x, block) {
        V share = fabs(*x) * k.input_scale, root = pow(fmin(share, 1), k.m1);
        V size = share == 0 ? 0 : pow((k.c1 + k.c2 * root) / (1 + k.c3 * root), k.m2);
        *x = with_sign_of((size + fmax(share - 1, 0) / k.end_slope) * k.output_scale, *x);
    }
}

CONSTANTS(Hlg, {
    real input_scale, output_scale;
    real a, b, c;
});

STAGE(hlg_decode, Hlg) {
    const Hlg k = *constants;
    EACH_SAMPLE(x, block) {
        V size = fabs(*x) * k.input_scale;
        V scene = size <= 0.5 ? size * size / 3 : (exp((size - k.c) / k.a) + k.b) / 12;
        *x = with_sign_of(scene * k.output_scale, *x);
    }
}

STAGE(hlg_encode, Hlg) {
    const Hlg k = *constants;
    EACH_SAMPLE(x, block) {
        V scene = fabs(*x) * k.input_scale;
        V size = scene <= 1.0 / 12 ? sqrt(3 * scene) : k.a * log(12 * scene - k.b) + k.c;
        *x = with_sign_of(size * k.output_scale, *x);
    }
}
#else
#define HDR_TERMS 7

/* The polynomials take their argument less `centre`, where they lose the fewest digits. */
CONSTANTS(HdrFit, {
    real input_scale, output_scale;
    real centre, numerator[HDR_TERMS], denominator[HDR_TERMS];
});

typedef enum { PQ_DECODE, PQ_ENCODE, HLG_DECODE, HLG_ENCODE } HdrStep;

INLINE V hdr_polynomial(const real *terms, int degree, V x) {
    V sum = splat(terms[degree]);
    IN_STEP(term, degree) sum = mad(sum, x, splat(terms[degree - 1 - term]));
    return sum;
}

INLINE V hdr_ratio(const HdrFit *k, int top, int bottom, V x) {
    V step = x - k->centre, numerator = hdr_polynomial(k->numerator, top, step);
    if (bottom == 0) return numerator;
    return numerator / hdr_polynomial(k->denominator, bottom, step);
}

/* The argument of the ratio. */
INLINE V hdr_root(V size, HdrStep step) {
    if (step == PQ_ENCODE) return square_root(square_root(size));
    if (step == HLG_ENCODE) return square_root(size * 3);
    return step == PQ_DECODE ? square_root(size) : size;
}

/* The degrees are those of the fits in minimax/generate.py. */
INLINE V hdr_curve(const HdrFit *k, V root, HdrStep step) {
    if (step == PQ_ENCODE) return root * hdr_ratio(k, 6, 5, root);
    if (step == PQ_DECODE) {
        V fourth_root = root * hdr_ratio(k, 5, 4, root), square = fourth_root * fourth_root;
        return square * square;
    }
    Mask is_dark = at_most(root, splat(0.5f));
    if (step == HLG_ENCODE) return choose(is_dark, root, hdr_ratio(k, 4, 3, root));
    V side = choose(is_dark, root, hdr_ratio(k, 6, 0, root));
    return side * side * (1.0f / 3);
}

/* The roots of a whole plane come first, so that no polynomial waits for one. */
INLINE void hdr_loop(const HdrFit *constants, Block *restrict block, HdrStep step) {
    const HdrFit k = *constants;
    V roots[BLOCK / LANES];
    for (int c = 0; c < 3; c++) {
        V *plane = block->plane[c];
        EACH_VECTOR(i, block) roots[i] = hdr_root(absolute(plane[i]) * k.input_scale, step);
        EACH_VECTOR(i, block)
            plane[i] = with_sign_of(hdr_curve(&k, roots[i], step) * k.output_scale, plane[i]);
    }
}

STAGE(pq_decode, HdrFit) { hdr_loop(constants, block, PQ_DECODE); }
STAGE(pq_encode, HdrFit) { hdr_loop(constants, block, PQ_ENCODE); }
STAGE(hlg_decode, HdrFit) { hdr_loop(constants, block, HLG_DECODE); }
STAGE(hlg_encode, HdrFit) { hdr_loop(constants, block, HLG_ENCODE); }
#endif

/* HLG's display gamma is these two stages, with a power of the spare plane between them. */
CONSTANTS(Luminance, {
    real weight[3], to_plane;
});

STAGE(luminance, Luminance) {
    const Luminance k = *constants;
    V *luminance = block->plane[(int)k.to_plane];
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        luminance[i] = mad(absolute(color.x), splat(k.weight[0]),
                           mad(absolute(color.y), splat(k.weight[1]),
                               absolute(color.z) * k.weight[2]));
    }
}

CONSTANTS(GainPlane, {
    real plane;
});

STAGE(times_plane, GainPlane) {
    const V *gains = block->plane[(int)constants->plane];
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        V gain = gains[i];
        set_color(block, i, (Triple){color.x * gain, color.y * gain, color.z * gain});
    }
}

/* As `clip`, for light that goes on above white. */
CONSTANTS(ClipToPeak, {
    real tolerance, peak;
});

STAGE(clip_to_peak, ClipToPeak) {
    const ClipToPeak k = *constants;
    V lowest = splat(-k.tolerance), highest = splat(k.peak * (1 + k.tolerance));
    int64_t clipped = 0;
    EACH_VECTOR(i, block) {
        Triple color = color_at(block, i);
        unsigned outside = lanes_of(less(least(color), lowest) | less(highest, greatest(color)));
        int in_use = block->pixels - i * LANES;
        clipped += __builtin_popcount(in_use < LANES ? outside & ((1u << in_use) - 1) : outside);
        for (int c = 0; c < 3; c++)
            block->plane[c][i] = clamp(block->plane[c][i], splat(0), splat(k.peak));
    }
    block->tally->clipped += clipped;
}
