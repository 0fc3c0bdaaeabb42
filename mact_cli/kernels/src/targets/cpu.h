/* Which instructions an x86-64 CPU has, and its operating system saves the registers of.
 *
 * It asks the CPU itself. __builtin_cpu_supports needs the compiler's run-time library to have been
 * started, and under zig it finds nothing.
 */
#include <cpuid.h>

/* Bits of the register XCR0: the state that the operating system keeps for each thread. */
#define SAVES_YMM 0x06u
#define SAVES_ZMM 0xe6u

typedef struct {
    unsigned basic, extended, saved;
} Features;

static Features cpu_features(void) {
    Features found = {0};
    unsigned eax, ebx, ecx, edx;
    if (__get_cpuid(1, &eax, &ebx, &ecx, &edx)) found.basic = ecx;
    if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) found.extended = ebx;
    /* Without OSXSAVE, xgetbv is an illegal instruction. */
    if (found.basic & bit_OSXSAVE)
        __asm__ volatile("xgetbv" : "=a"(found.saved), "=d"(edx) : "c"(0));
    return found;
}

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static int runs_avx2(Features cpu) {
    return has_all(cpu.basic, bit_AVX | bit_FMA | bit_F16C) && has_all(cpu.extended, bit_AVX2) &&
           has_all(cpu.saved, SAVES_YMM);
}

static int runs_avx512(Features cpu) {
    const unsigned wanted = bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL;
    return runs_avx2(cpu) && has_all(cpu.extended, wanted) && has_all(cpu.saved, SAVES_ZMM);
}
