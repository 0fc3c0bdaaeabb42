/* A kernel's loop over pairs of colours: load both, run the distance's stages, store plane 0. */

INLINE void load_side_as(Block *restrict block, int plane, const char *from, int channels) {
    size_t step = LANES * sizeof(float) * (size_t)channels;
    EACH_VECTOR(i, block) {
        V alpha;
        Triple color = read_pixels(from, FLOAT32, channels, 0, &alpha);
        block->plane[plane][i] = color.x;
        block->plane[plane + 1][i] = color.y;
        block->plane[plane + 2][i] = color.z;
        from += step;
    }
}

static void compare_block(const Program *program, Block *block, const Coordinates *sides,
                          char *output, size_t pixels) {
    block->pixels = (int)pixels;
    block->vectors = (int)(pixels / LANES);
    for (int side = 0; side < 2; side++) {
        if (sides[side].channels == 3) load_side_as(block, 3 * side, sides[side].samples, 3);
        else load_side_as(block, 3 * side, sides[side].samples, 4);
    }
    for (size_t step = 0, steps = (size_t)program->length; step < steps; step++) {
        /* Spread the next block's memory traffic over the stages, which cause none. */
        for (int side = 0; side < 2; side++) {
            size_t size = BLOCK * coordinate_bytes(sides[side]);
            for (size_t at = size * step / steps; at < size * (step + 1) / steps; at += CACHE_LINE)
                prefetch(sides[side].samples, size + at);
        }
        const Stage *stage = &program->stages[step];
        STAGE_INFO[stage->kind]->run(stage, block);
    }
    EACH_VECTOR(i, block)
        write_samples(output + (size_t)i * LANES * sizeof(float), block->plane[0][i], FLOAT32);
}

static void compare_pairs(const Program *program, Coordinates first, Coordinates second,
                          char *output, size_t count) {
    Coordinates sides[2] = {first, second};
    Tally unused = {0};
    Block block = {.tally = &unused};
    while (count >= LANES) {
        size_t pixels = count < BLOCK ? count - count % LANES : BLOCK;
        compare_block(program, &block, sides, output, pixels);
        for (int side = 0; side < 2; side++)
            sides[side].samples += pixels * coordinate_bytes(sides[side]);
        output += pixels * sizeof(float);
        count -= pixels;
    }
    if (!count) return;
    /* Through the same code, so that a pair's result never depends on its position. */
    char padded[2][LANES * 4 * sizeof(float)] = {{0}}, distances[LANES * sizeof(float)];
    for (int side = 0; side < 2; side++) {
        memcpy(padded[side], sides[side].samples, count * coordinate_bytes(sides[side]));
        sides[side].samples = padded[side];
    }
    compare_block(program, &block, sides, distances, LANES);
    memcpy(output, distances, count * sizeof(float));
}
