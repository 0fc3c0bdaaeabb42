/* A window on a table: consecutive entries, held in registers, where they are looked up far faster
 * than in memory. It has WINDOW entries, or twice as many if it is wide. An index outside it gives
 * rubbish. A kernel that cannot do this leaves WINDOW undefined.
 */
#pragma once

#if defined(HAS_PERMUTE)
#define WINDOW LANES

typedef struct {
    V first, second;
} Window;

INLINE Window window_at(const real *table, int start, int is_wide) {
    V low = load(table + start), high = is_wide ? load(table + start + LANES) : low;
    /* Rotated, so that an index's low bits are its place. */
    return (Window){pick(low, high, LANE - start), pick(low, high, LANE + LANES - start)};
}

INLINE V in_window(const Window *window, I index, int is_wide) {
    return is_wide ? pick(window->first, window->second, index) : permute(window->first, index);
}

#elif defined(HAS_BYTE_TABLES)
#define WINDOW 8

/* Times this, an entry's number becomes the place of its first byte, once for each of its bytes. */
#define SPREAD 0x04040404u

typedef struct {
    uint8x16x2_t narrow;
    uint8x16x4_t wide;
    U offsets;
} Window;

INLINE Window window_at(const real *table, int start, int is_wide) {
    const uint8_t *bytes = (const uint8_t *)(table + start);
    Window window = {.offsets = vdupq_n_u32(0x03020100u - (uint32_t)start * SPREAD)};
    if (is_wide) window.wide = vld1q_u8_x4(bytes);
    else window.narrow = vld1q_u8_x2(bytes);
    return window;
}

INLINE V in_window(const Window *window, I index, int is_wide) {
    uint8x16_t places = (uint8x16_t)((U)index * SPREAD + window->offsets);
    return (V)(is_wide ? vqtbl4q_u8(window->wide, places) : vqtbl2q_u8(window->narrow, places));
}

#undef SPREAD
#endif
