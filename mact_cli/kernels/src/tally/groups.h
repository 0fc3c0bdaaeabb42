/* A tally by group. A block's pixels are cut into runs of one label, and each group's runs are
 * gathered, so that the sums always work on long rows of values. */
#include "tally/channel.h"

#define MAX_CHANNELS 16
/* Runs are copied by so many values at a time, which spares short ones a branch. */
#define COPY_STEP 8
#define NO_RUN UINT32_MAX

typedef struct {
    /* The region's index, then 32 bits of label. */
    int64_t key;
    /* The pixels that have a colour, kept or not. */
    int64_t offered;
    /* Within one box: the group's last run, and the pixels in all its runs. */
    uint32_t last_run, waiting;
} Group;

typedef struct {
    const TallyLoops *loops;
    int channel_count;
    Binning binnings[MAX_CHANNELS];
    /* Of `Group`, and of `channel_count` times `Channel`, in the order that they were met. */
    List groups, channels;
    /* A hash table of 2^`slot_bits` indices of groups, each plus one. */
    uint32_t *slots;
    int slot_bits;
} GroupTally;

/* One block. Each array has `pixels` items, and `labels`, `shows` and `kept` may be NULL. */
typedef struct {
    const float *planes;
    size_t pixels, width;
    const void *labels;
    int label_size;
    const uint8_t *shows, *kept;
} Pixels;

typedef struct {
    int64_t region, left, top, right, bottom;
} Box;

typedef struct {
    uint32_t start, length, previous;
} Run;

/* Of `Run`; of the uint32 indices of the groups that have runs; and of floats. */
typedef struct {
    List runs, touched, values;
    /* For `enter_at_once`, once a group has needed them. */
    uint32_t *counts;
} Scratch;

static Group *group_at(const GroupTally *tally, size_t index) {
    return (Group *)tally->groups.items + index;
}

static Channel *channels_at(const GroupTally *tally, size_t index) {
    return (Channel *)tally->channels.items + index * (size_t)tally->channel_count;
}

static void free_groups(GroupTally *tally) {
    for (size_t at = 0; at < tally->channels.count; at++)
        free_channel((Channel *)tally->channels.items + at);
    empty(&tally->groups);
    empty(&tally->channels);
    free(tally->slots);
}

INLINE uint32_t *slot_of(const GroupTally *tally, int64_t key) {
    size_t last = ((size_t)1 << tally->slot_bits) - 1;
    size_t at = (size_t)((uint64_t)key * 0x9e3779b97f4a7c15u >> (64 - tally->slot_bits));
    while (tally->slots[at] && group_at(tally, tally->slots[at] - 1)->key != key)
        at = (at + 1) & last;
    return &tally->slots[at];
}

static int resize_slots(GroupTally *tally, int bits) {
    uint32_t *slots = bits < 31 ? calloc((size_t)1 << bits, sizeof *slots) : NULL;
    if (!slots) return 0;
    free(tally->slots);
    tally->slots = slots;
    tally->slot_bits = bits;
    for (size_t at = 0; at < tally->groups.count; at++)
        *slot_of(tally, group_at(tally, at)->key) = (uint32_t)at + 1;
    return 1;
}

static ptrdiff_t new_group(GroupTally *tally, int64_t key) {
    size_t index = tally->groups.count, channels = (size_t)tally->channel_count;
    if (!reserve(&tally->groups, 1, sizeof(Group)) ||
        !reserve(&tally->channels, channels, sizeof(Channel)) ||
        (4 * index >> tally->slot_bits && !resize_slots(tally, tally->slot_bits + 1)))
        return -1;
    *slot_of(tally, key) = (uint32_t)index + 1;
    *group_at(tally, index) = (Group){.key = key, .last_run = NO_RUN};
    memset(channels_at(tally, index), 0, channels * sizeof(Channel));
    tally->groups.count++;
    tally->channels.count += channels;
    return (ptrdiff_t)index;
}

/* The index of the group, which is made if it is new. -1 if memory ran out. */
INLINE ptrdiff_t find_group(GroupTally *tally, int64_t key) {
    uint32_t slot = *slot_of(tally, key);
    return slot ? (ptrdiff_t)slot - 1 : new_group(tally, key);
}

INLINE uint32_t item_at(const void *items, int size, size_t at) {
    if (size == 1) return ((const uint8_t *)items)[at];
    return size == 2 ? ((const uint16_t *)items)[at] : ((const uint32_t *)items)[at];
}

INLINE void mark_changes(uint8_t *restrict changes, const void *items, int size, size_t start,
                         size_t count) {
    for (size_t at = 1; at < count; at++)
        changes[at] |= item_at(items, size, start + at) != item_at(items, size, start + at - 1);
}

/* Where each run of at most PIECE pixels starts, and then where the last ends. Gives their number.
 */
static size_t find_runs(const Pixels *pixels, size_t start, size_t count, uint32_t *starts) {
    uint8_t changes[PIECE];
    memset(changes, 0, (count + 7) / 8 * 8);
    changes[0] = 1;
    if (pixels->shows) mark_changes(changes, pixels->shows, 1, start, count);
    if (pixels->kept) mark_changes(changes, pixels->kept, 1, start, count);
    if (pixels->label_size == 1) mark_changes(changes, pixels->labels, 1, start, count);
    if (pixels->label_size == 2) mark_changes(changes, pixels->labels, 2, start, count);
    if (pixels->label_size == 4) mark_changes(changes, pixels->labels, 4, start, count);
    size_t runs = 0;
    for (size_t at = 0; at < count; at += 8) {
        uint64_t eight;
        memcpy(&eight, changes + at, sizeof eight);
        if (!eight) continue;
        for (size_t each = at; each < at + 8; each++) {
            starts[runs] = (uint32_t)(start + each);
            runs += changes[each];
        }
    }
    starts[runs] = (uint32_t)(start + count);
    return runs;
}

/* The scratch has room for one more run, and one more group. */
INLINE int note_run(GroupTally *tally, const Pixels *pixels, int64_t region, uint32_t start,
                    uint32_t length, Scratch *scratch) {
    uint32_t label = pixels->labels ? item_at(pixels->labels, pixels->label_size, start) : 1;
    ptrdiff_t index = find_group(tally, region << 32 | label);
    if (index < 0) return 0;
    if (pixels->shows && !pixels->shows[start]) return 1;
    Group *group = group_at(tally, (size_t)index);
    group->offered += length;
    if (!label || (pixels->kept && !pixels->kept[start])) return 1;

    Run *runs = scratch->runs.items;
    if (!group->waiting)
        ((uint32_t *)scratch->touched.items)[scratch->touched.count++] = (uint32_t)index;
    runs[scratch->runs.count] = (Run){start, length, group->last_run};
    group->last_run = (uint32_t)scratch->runs.count++;
    group->waiting += length;
    return 1;
}

static int note_row(GroupTally *tally, const Pixels *pixels, int64_t region, size_t start,
                    size_t count, Scratch *scratch) {
    int is_one_run = !pixels->labels && !pixels->shows && !pixels->kept;
    uint32_t starts[PIECE + 1];
    for (size_t end = start + count, size; start < end; start += size) {
        size = is_one_run || end - start < PIECE ? end - start : PIECE;
        starts[0] = (uint32_t)start;
        starts[1] = (uint32_t)end;
        size_t runs = is_one_run ? 1 : find_runs(pixels, start, size, starts);
        if (!reserve(&scratch->runs, runs, sizeof(Run)) ||
            !reserve(&scratch->touched, runs, sizeof(uint32_t)))
            return 0;
        for (size_t at = 0; at < runs; at++)
            if (!note_run(tally, pixels, region, starts[at], starts[at + 1] - starts[at], scratch))
                return 0;
    }
    return 1;
}

/* `values` has room for COPY_STEP more than the runs hold. */
static void gather_runs(const float *plane, size_t pixels, const Run *runs, uint32_t last,
                        float *values) {
    for (uint32_t index = last; index != NO_RUN; index = runs[index].previous) {
        const size_t start = runs[index].start, length = runs[index].length;
        if (length <= COPY_STEP && start + COPY_STEP <= pixels)
            memcpy(values, plane + start, COPY_STEP * sizeof *values);
        else memcpy(values, plane + start, length * sizeof *values);
        values += length;
    }
}

static int enter_runs(GroupTally *tally, size_t index, const Pixels *pixels, Scratch *scratch) {
    Group *group = group_at(tally, index);
    const Run *runs = scratch->runs.items, *last = &runs[group->last_run];
    const size_t count = group->waiting;
    const int is_large = count >= MANY_VALUES;
    if (is_large && !scratch->counts) scratch->counts = calloc(COUNTED_BINS, sizeof(uint32_t));
    if (is_large && !scratch->counts) return 0;
    if (!reserve(&scratch->values, count + COPY_STEP, sizeof(float))) return 0;
    float *spare = scratch->values.items;
    for (int c = 0; c < tally->channel_count; c++) {
        const float *plane = pixels->planes + (size_t)c * pixels->pixels, *values = spare;
        if (last->previous == NO_RUN) values = plane + last->start;
        else gather_runs(plane, pixels->pixels, runs, group->last_run, spare);
        Channel *channel = channels_at(tally, index) + c;
        const Binning *binning = &tally->binnings[c];
        ptrdiff_t taken = 0;
        if (is_large && !binning->turn)
            taken = enter_at_once(channel, binning, tally->loops, values, count, scratch->counts);
        if (taken < 0) return 0;
        size_t rest = count - (size_t)taken;
        if (rest && !enter_values(channel, binning, tally->loops, values + taken, rest, spare))
            return 0;
    }
    return 1;
}

static int enter_box(GroupTally *tally, const Pixels *pixels, Box box, Scratch *scratch) {
    size_t start = (size_t)box.top * pixels->width + (size_t)box.left;
    size_t width = (size_t)(box.right - box.left), rows = (size_t)(box.bottom - box.top);
    if (width == pixels->width) {
        width *= rows;
        rows = 1;
    }
    int is_done = 1;
    scratch->runs.count = scratch->touched.count = 0;
    for (size_t row = 0; is_done && row < rows; row++)
        is_done = note_row(tally, pixels, box.region, start + row * pixels->width, width, scratch);
    for (size_t at = 0; at < scratch->touched.count; at++) {
        size_t index = ((uint32_t *)scratch->touched.items)[at];
        is_done = is_done && enter_runs(tally, index, pixels, scratch);
        group_at(tally, index)->last_run = NO_RUN;
        group_at(tally, index)->waiting = 0;
    }
    return is_done;
}

static int all_show(const TallyLoops *loops, const float *witness, const float *alpha,
                    size_t count) {
    float low, high;
    if (!loops->find_extremes(witness, count, &low, &high)) return 0;
    return !alpha || (loops->find_extremes(alpha, count, &low, &high) && low > 0);
}

/* A pixel has a colour where `witness` is finite, and any `alpha` is above zero. */
static int enter_block(GroupTally *tally, Pixels pixels, const float *witness, const float *alpha,
                       const Box *boxes, size_t box_count) {
    uint8_t *shows = NULL;
    const size_t count = pixels.pixels;
    if (!all_show(tally->loops, witness, alpha, count)) {
        if (!(pixels.shows = shows = malloc(count))) return 0;
        for (size_t at = 0; at < count; at++) shows[at] = fabsf(witness[at]) <= FLT_MAX;
        if (alpha)
            for (size_t at = 0; at < count; at++) shows[at] &= alpha[at] > 0;
    }
    Scratch scratch = {0};
    int is_done = 1;
    for (size_t at = 0; is_done && at < box_count; at++)
        is_done = enter_box(tally, &pixels, boxes[at], &scratch);
    empty(&scratch.runs);
    empty(&scratch.touched);
    empty(&scratch.values);
    free(scratch.counts);
    free(shows);
    return is_done;
}

static int add_groups(GroupTally *tally, const GroupTally *other) {
    for (size_t at = 0; at < other->groups.count; at++) {
        ptrdiff_t index = find_group(tally, group_at(other, at)->key);
        if (index < 0) return 0;
        group_at(tally, (size_t)index)->offered += group_at(other, at)->offered;
        Channel *own = channels_at(tally, (size_t)index);
        for (int c = 0; c < tally->channel_count; c++)
            if (!add_channel(own + c, channels_at(other, at) + c, &tally->binnings[c])) return 0;
    }
    return 1;
}
