"""Run with a release's Python, outside the checkout, to write that release's VERSION.pickle.xz.

It holds converters and fits, and what that release made of PIXELS with each.
"""

import lzma
import pickle
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import ImageCms

import mact_cli as mact

HERE = Path(__file__).resolve().parent
PIXELS = [[0.8, 0.3, 0.2], [0.1, 0.5, 0.9], [0.5, 0.5, 0.5], [0.02, 0.9, 0.4]]
SPACES = ["lab", "hsi", "sct", "lch", "luv", "oklab", "oklch", "xyz"]


def profiles(folder):
    """A matrix profile with sRGB's curve and odd primaries, and one with a sampled curve."""
    data = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    red, green = data.index(b"rXYZ"), data.index(b"gXYZ")
    data[red : red + 4], data[green : green + 4] = b"gXYZ", b"rXYZ"
    (folder / "matrix.icc").write_bytes(data)
    curve = np.interp(np.linspace(0, 1, 16), [0, 0.45, 0.55, 1], [0, 0, 65535, 65535]).astype(">u2")
    tag = b"curv" + bytes(4) + len(curve).to_bytes(4) + curve.tobytes()
    for name in (b"rTRC", b"gTRC", b"bTRC"):
        entry = data.index(name)
        data[entry + 4 : entry + 12] = len(data).to_bytes(4) + len(tag).to_bytes(4)
    data += tag
    data[:4] = len(data).to_bytes(4)
    (folder / "sampled.icc").write_bytes(data)
    return folder / "matrix.icc", folder / "sampled.icc"


def recipes(folder, is_first_release):
    matrix, sampled = profiles(folder)
    press = HERE.parents[1] / "sample_images/press.icc"
    for table in HERE.glob("table-v1*"):
        shutil.copy(table, folder)
    shaped = folder / "shaped.cube"
    corners = [f"{r} {g} {b}" for b in (0.1, 0.9) for g in (0, 1) for r in (1, 0)]
    rows = ["LUT_1D_SIZE 3", "LUT_3D_SIZE 2", "0 0 0", ".3 .4 .6", "1 1 1", *corners]
    shaped.write_text("\n".join(rows))
    known = {
        **{space: {"to": space} for space in SPACES},
        "default": {},
        "back": {"to": "rgb", "source": "oklab", "dtype": "uint8"},
        "encodings": {"to": "display-p3", "source": "adobe-rgb", "dtype": "uint16"},
        "options": {"to": "lch", "white": "d50", "order": "bgr", "angles": "turns"},
        "undefined": {"to": "hsi", "undefined": "nan", "max_value": 2, "threads": 1},
        "degree": {"to": "sct", "degree": (6, 4, 5)},
        "paper": {"degree": (4, 4), "coefficients": "paper"},
        "own fit": {"coefficients": mact.fit("cbrt", (2, 2))},
        "exact": {"method": "exact"},
        "table method": {"method": "prism", "lut_size": 5},
        "uniform": {"lut": "table-v1-uniform.npz"},
        "sequential": {"lut": "table-v1-sequential.npz"},
        "cube": {"lut": "table-v1.cube", "method": "trilinear"},
        "shaper": {"lut": shaped},
        "matrix profile": {"source": matrix},
        "sampled profile": {"source": sampled},
        "from press": {"source": press},
    }
    if is_first_release:
        return known
    return known | {
        "hsv": {"to": "hsv", "channels": "V,H"},
        "pq": {"source": "pq", "reference_white": 100},
        "hlg": {"to": "hlg"},
        "details": {"source": "lch:d50:turns", "to": "hsl"},
        "to press": {"to": press, "intent": "perceptual", "bpc": True},
        "to matrix": {"to": matrix},
    }


def pixels_for(name):
    return [[*pixel, 0.1] for pixel in PIXELS] if name == "from press" else PIXELS


def main(path):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        known = recipes(Path(), mact.__version__ == "1.0.0")
        made = {name: mact.Converter(**keywords) for name, keywords in known.items()}
    made["fit"] = mact.fit("exp(x)", (2, 1), (0, 1), relative=True)
    results = {name: call(pixels_for(name)).tolist() for name, call in made.items()}
    kept = {name: (call, pixels_for(name), results[name]) for name, call in made.items()}
    Path(path).write_bytes(lzma.compress(pickle.dumps(kept)))


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else HERE / f"{mact.__version__}.pickle.xz")
