/* What the Python module and the per-instruction-set kernels share. */
#ifndef MACT_CORE_H
#define MACT_CORE_H

#include <stddef.h>
#include <stdint.h>

#define MAX_STAGES 32

typedef enum { UINT8, UINT16, FLOAT16, FLOAT32, FLOAT64 } SampleType;

/* In a format's `order`, where 0 to 2 are the planes of the colour. */
#define ALPHA 3

/* How pixels lie in memory: the same class in binding.py, and what a call's buffer adds to it. */
typedef struct {
    SampleType type;
    int channels;
    int is_bgr;
    double full_scale;
    /* The plane of each channel. Unless `is_picked`, that is RGB or BGR, then any alpha. */
    int order[4];
    int is_picked;
    /* If `is_coded`, a sample is its plane's value times the scale, plus the offset. */
    int is_coded;
    double scale[3], offset[3];
    /* A hue from `hue_end` on would round to a full turn, and is stored as 0. -1 for no plane. */
    int hue_plane;
    double hue_end;
    /* What float32 leaves out of float64 samples goes to the spare planes. */
    int keeps_residuals;
    /* Planar channels lie this many bytes apart. Others are interleaved. */
    int is_planar;
    ptrdiff_t plane_stride;
} PixelFormat;

/* `constants` and `table` hold floats, or doubles for the exact kernel. */
typedef struct {
    int kind;
    const void *constants;
    const void *table;
    const int32_t *indices;
    ptrdiff_t constant_count, table_size, index_count;
} Stage;

typedef struct {
    Stage stages[MAX_STAGES];
    int length;
} Program;

typedef struct {
    int64_t clipped;
    double peak;
    /* The pixels that a fused loop converted. */
    int64_t fused;
} Tally;

typedef struct Job Job;

/* A whole program as one loop. It gives the number of pixels that it converted. */
typedef struct {
    const char *name;
    size_t (*run)(const Job *job, const char *input, char *output, size_t count, Tally *tally);
} FusedLoop;

struct Job {
    PixelFormat input, output;
    const Program *program;
    /* Run by the exact kernel on the pixels that `program` marks. Without it they become NaN. */
    const Program *rescue;
    /* Its `run` is NULL if the stages do all the work. */
    FusedLoop fused_loop;
};

typedef struct {
    const char *name, *declaration;
} ConstantsInfo;

struct Block;

typedef struct {
    const char *name;
    void (*run)(const Stage *stage, struct Block *block);
    const ConstantsInfo *constants;
    ptrdiff_t constant_count;
} StageInfo;

/* One side of a comparison: interleaved float32 pixels of three or four channels. */
typedef struct {
    const char *samples;
    int channels;
} Coordinates;

typedef struct {
    void (*run)(const Job *job, const char *input, char *output, size_t count, Tally *tally);
    void (*compare)(const Program *program, Coordinates first, Coordinates second, char *output,
                    size_t count);
    FusedLoop (*find_fused_loop)(const Job *job);
    /* NULL ends both lists, and `Stage.kind` indexes the first. What the kernel leaves out has a
     * NULL name. */
    const StageInfo *const *stages;
    const ConstantsInfo *const *constants;
    /* NULL in the exact kernel. */
    const struct TallyLoops *tally_loops;
} Kernel;

extern const Kernel mact_avx512, mact_avx2, mact_neon, mact_baseline, mact_exact;

/* NULL if the CPU or the operating system lacks it. */
const Kernel *mact_find_kernel(const char *name);

static inline int is_integer(SampleType type) { return type == UINT8 || type == UINT16; }

static inline size_t sample_size(SampleType type) {
    return type == UINT8 ? 1 : type == FLOAT32 ? 4 : type == FLOAT64 ? 8 : 2;
}

/* The bytes from one pixel to the next, within a plane if there are planes. */
static inline size_t pixel_size(const PixelFormat *format) {
    return sample_size(format->type) * (size_t)(format->is_planar ? 1 : format->channels);
}

static inline size_t coordinate_bytes(Coordinates side) {
    return sizeof(float) * (size_t)side.channels;
}

static inline int plane_count(const PixelFormat *format) {
    return format->is_planar ? format->channels : 1;
}

#endif
