/* Lab colours against a gamut's table of directions. gamut/boundary.py defines the table, and has
 * the same arithmetic in NumPy.
 *
 * For sRGB, a colour is misjudged only within a Delta E of 1 from the true surface, and a mapped
 * one ends that near it: 0.59 as measured. Held by tests/gamut/test_mapping.py.
 */
#pragma once
#if !EXACT

CONSTANTS(Boundary, {
    /* The table has (hues + 2) rows of (elevations + 2). */
    real centre, hues, elevations, tolerance;
});

/* Moves the origin to the centre, and gives up the colours that are not finite. Plane 3 becomes
 * each colour's distance from the centre over the surface's in the same direction, but at least 1.
 */
static void find_overshoot(const Stage *stage, Block *restrict block) {
    const Boundary k = *(const Boundary *)stage->constants;
    const real *table = stage->table;
    int width = (int)k.elevations + 2;
    int32_t cells[BLOCK];
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        keep_only(block, i, less(absolute(p.x) + absolute(p.y) + absolute(p.z), splat(1e18f)));
        block->plane[0][i] -= k.centre;
        p = color_at(block, i);
        V size = absolute(p.x) + square_root(mad(p.y, p.y, p.z * p.z)) + 1e-30f;
        V across = p.y / (absolute(p.y) + absolute(p.z) + 1e-30f);
        V row = clamp((with_sign_of(across + 1, -p.z) + 2) * (k.hues / 4), splat(0), splat(k.hues));
        V column = clamp((p.x / size + 1) * (k.elevations / 2), splat(0), splat(k.elevations));
        I cell = to_int(row) * width + to_int(column);
        memcpy(cells + i * LANES, &cell, sizeof cell);
        block->plane[3][i] = size;
        block->plane[4][i] = row - to_real(to_int(row));
        block->plane[5][i] = column - to_real(to_int(column));
    }

    /* Two loads of a pair of neighbours cost far less than four gathers. */
    real pairs[2][2 * BLOCK];
    for (int pixel = 0; pixel < block->vectors * LANES; pixel++)
        for (int side = 0; side < 2; side++)
            memcpy(&pairs[side][2 * pixel], table + cells[pixel] + side * width, 2 * sizeof(real));

    EACH_VECTOR(i, block) {
        V rows[2];
        for (int side = 0; side < 2; side++) {
            const real *from = &pairs[side][2 * i * LANES];
            Pair nodes = unzip(load(from), load(from + LANES));
            rows[side] = mad(nodes.second - nodes.first, block->plane[5][i], nodes.first);
        }
        V inverse = mad(rows[1] - rows[0], block->plane[4][i], rows[0]);
        block->plane[3][i] = maximum(inverse * block->plane[3][i], splat(1));
    }
}

/* The first plane becomes the distance along the mapping line, or 0 up to the tolerance. */
STAGE(gamut_distance, Boundary) {
    V tolerance = splat(constants->tolerance);
    find_overshoot(stage, block);
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V radius = square_root(mad(p.x, p.x, mad(p.y, p.y, p.z * p.z)));
        V distance = radius - radius / block->plane[3][i];
        block->plane[0][i] = choose(less(tolerance, distance), distance, splat(0));
    }
}

STAGE(gamut_pull, Boundary) {
    V centre = splat(constants->centre);
    find_overshoot(stage, block);
    EACH_VECTOR(i, block) {
        Triple p = color_at(block, i);
        V share = 1 / block->plane[3][i];
        set_color(block, i, (Triple){mad(p.x, share, centre), p.y * share, p.z * share});
    }
}
#endif
