/* How a stage and its constants are declared. setup.py lists each line that starts with one of
 * these macros in stage_list.h, so nothing else names them. */

#define TEXT_OF(...) #__VA_ARGS__
#define MAYBE_UNUSED __attribute__((unused))

/* A struct, and its text, by which Python fills it. A field is a `real`, an array of them whose
 * lengths expand to plain numbers, or another such struct. */
#define CONSTANTS(Name, ...)         \
    typedef struct __VA_ARGS__ Name; \
    static ConstantsInfo constants_info_##Name = {#Name, TEXT_OF(__VA_ARGS__)}

/* Starts a function of `stage`, `constants` and `block`. */
#define STAGE(name, Constants)                                                                    \
    INLINE void stage_body_##name(const Stage *, const Constants *, Block *restrict);             \
    static void stage_##name(const Stage *stage, Block *restrict block) {                         \
        stage_body_##name(stage, stage->constants, block);                                        \
    }                                                                                             \
    static StageInfo stage_info_##name = {#name, stage_##name, &constants_info_##Constants,       \
                                          sizeof(Constants) / sizeof(real)};                      \
    INLINE void stage_body_##name(MAYBE_UNUSED const Stage *stage,                                \
                                  MAYBE_UNUSED const Constants *constants, Block *restrict block)
