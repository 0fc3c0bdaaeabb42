/* Every stage, under the file that defines it.
 *
 * A stage that is missing here does not compile, and tests/kernels/test_stage_list.py finds a line
 * that has no stage, or stands under the wrong file.
 */
#define ALL_STAGES(X)                                                                              \
    /* linear.h: matrices, and the Cartesian spaces */                                             \
    X(scale,               "Multiply each channel by its own factor")                              \
    X(mix,                 "Apply a matrix whose rows sum to 1")                                   \
    X(copy,                "Copy one plane to another")                                            \
    X(cube,                "Undo a cube root that has a straight toe")                             \
    X(to_lab,              "The lightnesses of X, Y and Z to L*, a* and b*")                       \
    X(from_lab,            "L*, a* and b* to the lightnesses of X, Y and Z")                       \
    X(to_luv,              "XYZ and L* to L*, u* and v*")                                          \
    X(from_luv,            "L*, u*, v* and Y to XYZ")                                              \
    X(to_axes,             "Three roots to a lightness and two opponent axes, as in Oklab")        \
    X(from_axes,           "A lightness and two opponent axes to three roots")                     \
                                                                                                   \
    /* curves.h: transfer curves and cube roots */                                                 \
    X(power,               "A power with a straight toe, such as sRGB's curve or L*")              \
    X(curve_by_code,       "Look up the light of an integer sample")                               \
    X(curve_by_line,       "Decode by interpolating a sampled curve")                              \
    X(curve_by_search,     "Encode by searching a sampled curve")                                  \
                                                                                                   \
    /* hdr.h: high dynamic range */                                                                \
    X(pq_decode,           "PQ to light")                                                          \
    X(pq_encode,           "Light to PQ")                                                          \
    X(hlg_decode,          "HLG to scene light")                                                   \
    X(hlg_encode,          "Scene light to HLG")                                                   \
    X(luminance,           "Put the luminance in a spare plane, for HLG's display gamma")          \
    X(times_plane,         "Multiply the colour by a spare plane")                                 \
    X(clip_to_peak,        "Clip light to the display's peak, and count the pixels")               \
                                                                                                   \
    /* hues.h: the spaces with angles */                                                           \
    X(to_polar,            "Two opponent axes to chroma and hue")                                  \
    X(from_polar,          "Chroma and hue to two opponent axes")                                  \
    X(to_hsi,              "RGB to HSI")                                                           \
    X(from_hsi,            "HSI to RGB")                                                           \
    X(to_sct,              "RGB to spherical coordinates")                                         \
    X(from_sct,            "Spherical coordinates to RGB")                                         \
    X(to_hsv,              "RGB to HSV")                                                           \
    X(from_hsv,            "HSV to RGB")                                                           \
    X(to_hsl,              "RGB to HSL")                                                           \
    X(from_hsl,            "HSL to RGB")                                                           \
                                                                                                   \
    /* degree.h: approximants of a degree that the user chooses */                                 \
    X(root_by_fit,         "The cube root, by a given approximant")                                \
    X(to_hsi_by_fit,       "RGB to HSI, by a given arctangent")                                    \
    X(to_sct_by_fit,       "RGB to spherical coordinates, by given inverse functions")             \
                                                                                                   \
    /* coarse.h: short polynomials, for 8-bit results */                                           \
    X(to_coarse_lab,       "8-bit sRGB to 8-bit Lab")                                              \
    X(from_coarse_lab,     "8-bit Lab to 8-bit sRGB")                                              \
                                                                                                   \
    /* guards.h: the range of the values */                                                        \
    X(guard_range,         "Mark pixels that are NaN or out of range, and track the peak")         \
    X(guard_tiny,          "Mark pixels with a sample that is negative or would underflow")        \
    X(guard_balance,       "Mark pixels in which one channel is far smaller than the others")      \
    X(clip,                "Clamp to 0-1, and count the pixels that were outside")                 \
    X(count_clipped,       "Count the pixels that a space's integer form cannot hold")             \
                                                                                                   \
    /* tables.h: lookup tables */                                                                  \
    X(shaper,              "Apply a sampled curve to each channel")                                \
    X(trilinear,           "Interpolate a uniform grid from 8 nodes")                              \
    X(prism,               "Interpolate a uniform grid from 6 nodes")                              \
    X(pyramidal,           "Interpolate a uniform grid from 5 nodes")                              \
    X(tetrahedral,         "Interpolate a uniform grid from 4 nodes")                              \
    X(trilinear_cached,    "As trilinear, from stored differences between nodes")                  \
    X(prism_cached,        "As prism, from stored differences")                                    \
    X(pyramidal_cached,    "As pyramidal, from stored differences")                                \
    X(tetrahedral_cached,  "As tetrahedral, from stored differences")                              \
    X(fold_angle,          "Turn an interpolated unit vector back into an angle")                  \
    X(sequential,          "Search and interpolate a sequential grid")                             \
    X(sequential_by_code,  "The same for 8-bit samples, whose searches are tabulated")             \
                                                                                                   \
    /* profile.h: the tables of an ICC profile */                                                  \
    X(profile_curves,      "Apply a sampled curve to each of up to four channels")                 \
    X(profile_tetrahedral, "Interpolate a grid of three inputs by tetrahedra")                     \
    X(profile_trilinear,   "Interpolate a grid of Lab inputs by cubes")                            \
    X(profile_four_inks,   "Interpolate a grid of four inputs")                                    \
    X(affine,              "Apply a matrix, and add an offset")                                    \
    X(root_mix,            "Apply a camera's root-polynomial, and its offset")                     \
    X(round_to_codes,      "Round to the nearest code, with a ramp across each tie")               \
    X(guard_fourth_ink,    "Mark pixels whose fourth ink is not finite")                           \
    X(spoil_fourth_ink,    "Set the fourth ink of marked pixels to NaN")                           \
                                                                                                   \
    /* gamut.h: Lab colours against a gamut's boundary */                                          \
    X(gamut_distance,      "How far outside the gamut a colour lies")                              \
    X(gamut_pull,          "Move a colour that lies outside towards the centre, into the gamut")   \
    X(gamut_approach,      "Move a colour that lies outside to the nearest of about its hue")      \
    X(gamut_hue_turn,      "How far gamut_pull turns a colour's hue in Oklab")                     \
                                                                                                   \
    /* distance.h: colour differences */                                                           \
    X(euclidean,           "The straight distance between two colours")                            \
    X(cie94,               "The CIE94 difference")                                                 \
    X(cmc,                 "The CMC l:c difference")                                               \
    X(de2000_stretch,      "CIEDE2000, step 1: stretch a*, and find the lightness term")           \
    X(de2000_hues,         "Step 2: the chroma and hue differences, and the mean hue")             \
    X(de2000_waves,        "Step 3: the hue's weight, and the rotation term")                      \
    X(de2000_sum,          "Step 4: add up the terms")

#define KIND_OF(name, meaning) KIND_##name,
enum { ALL_STAGES(KIND_OF) };

#include "stages/coarse.h"
#include "stages/curves.h"
#include "stages/degree.h"
#include "stages/distance.h"
#include "stages/gamut.h"
#include "stages/guards.h"
#include "stages/hdr.h"
#include "stages/hues.h"
#include "stages/linear.h"
#include "stages/profile.h"
#include "stages/tables.h"
