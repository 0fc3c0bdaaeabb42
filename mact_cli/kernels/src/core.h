/* What the Python module and the per-instruction-set kernels share. */
#ifndef MACT_CORE_H
#define MACT_CORE_H

#include <stddef.h>
#include <stdint.h>

#define MAX_STAGES 32

typedef enum { UINT8, UINT16, FLOAT32, FLOAT64 } SampleType;

/* How pixels lie in memory: interleaved, with alpha last if there are four channels. */
typedef struct {
    SampleType type;
    int channels;
    int is_bgr;
    double full_scale;
} Layout;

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
} Shortcut;

struct Job {
    Layout input, output;
    const Program *program;
    /* Run by the exact kernel on the pixels that `program` marks. Without it they become NaN. */
    const Program *rescue;
    /* Its `run` is NULL if the stages do all the work. */
    Shortcut shortcut;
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

typedef struct {
    void (*run)(const Job *job, const char *input, char *output, size_t count, Tally *tally);
    Shortcut (*find_shortcut)(const Job *job);
    /* NULL ends both lists, and `Stage.kind` indexes the first. What the kernel leaves out has a
     * NULL name. */
    const StageInfo *const *stages;
    const ConstantsInfo *const *constants;
} Kernel;

extern const Kernel mact_avx512, mact_avx2, mact_neon, mact_baseline, mact_exact;

static inline size_t sample_size(SampleType type) { return (size_t)1 << type; }

static inline size_t pixel_size(const Layout *layout) {
    return sample_size(layout->type) * (size_t)layout->channels;
}

#endif
