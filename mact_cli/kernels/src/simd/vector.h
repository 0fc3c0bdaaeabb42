/* The vector types, LANES wide. Each file in targets/ adds the operations that need intrinsics. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "core.h"

#define INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#if EXACT
typedef double real;
typedef double V;
typedef int32_t I;
#define SMALLEST DBL_MIN
INLINE V splat(real x) { return x; }
INLINE I to_int(V x) { return (I)x; }
INLINE V to_real(I x) { return x; }
INLINE V absolute(V x) { return fabs(x); }
INLINE V with_sign_of(V size, V x) { return signbit(x) ? -size : size; }
#else
typedef float real;
typedef float V __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t I __attribute__((vector_size(4 * LANES), may_alias));
typedef uint32_t U __attribute__((vector_size(4 * LANES), may_alias));
#define SMALLEST FLT_MIN
INLINE V splat(real x) { return x - (V){0}; }
INLINE I to_int(V x) { return __builtin_convertvector(x, I); }
INLINE V to_real(I x) { return __builtin_convertvector(x, V); }
INLINE V absolute(V x) { return (V)((U)x & 0x7fffffffu); }
INLINE V with_sign_of(V size, V x) { return (V)((U)size ^ ((U)x & 0x80000000u)); }
#endif

INLINE V load(const void *from) {
    V x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void store(void *to, V x) { memcpy(to, &x, sizeof x); }

/* Three vectors: a colour for each lane, or as many interleaved samples. */
typedef struct {
    V x, y, z;
} Triple;

typedef struct {
    V first, second;
} Pair;
