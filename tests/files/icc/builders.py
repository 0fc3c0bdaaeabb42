"""Profiles made byte by byte, and Little CMS to read them."""

import struct

import imagecodecs
import numpy as np

from mact_cli.color.rendering import INTENTS
from tests.support import ROOT

PRESS = ROOT / "sample_images/press.icc"
MODELS = {1: b"GRAY", 3: b"RGB ", 4: b"CMYK"}
D50 = (0.9642, 1.0, 0.8249)
# Marked as version 2, or the perceptual intent would compensate for black.
LAB = imagecodecs.cms_profile("lab4")[:8] + b"\x02" + imagecodecs.cms_profile("lab4")[9:]


def profile(channels, connection, tags, version=2, kind=b"prtr"):
    start = 132 + 12 * len(tags)
    table = body = b""
    for name, tag in tags.items():
        table += struct.pack(">4s2I", name.encode(), start + len(body), len(tag))
        body += padded(tag)
    kinds = kind + MODELS[channels] + connection
    header = struct.pack(">I4xB3x12s12x4s28x", start + len(body), version, kinds, b"acsp")
    return (header + fixed(D50)).ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body


def with_tag(data, name, tag):
    """The same profile with one more tag."""
    entries = struct.iter_unpack(">4s2I", data[132 : 132 + 12 * int.from_bytes(data[128:132])])
    tags = {each.decode(): data[offset : offset + size] for each, offset, size in entries}
    channels = next(count for count, model in MODELS.items() if model == data[16:20])
    return profile(channels, data[20:24], tags | {name: tag}, data[8], data[12:16])


def padded(tag):
    return tag + bytes(-len(tag) % 4)


def fixed(values):
    return np.rint(np.multiply(values, 65536)).astype(">i4").tobytes()


def codes(shares, width):
    return np.rint(shares * (256**width - 1)).astype(f">u{width}").tobytes()


def xyz_tag(values):
    return b"XYZ \0\0\0\0" + fixed(values)


def sampled_curve(shares):
    return b"curv" + struct.pack(">4xI", len(shares)) + codes(np.asarray(shares), 2)


def formula_curve(form, *parameters):
    return b"para" + struct.pack(">4xH2x", form) + fixed(parameters)


def bent(random, entries):
    ramp = np.linspace(0, 1, entries)
    return ramp + random.uniform(-0.5, 0.5) * ramp * (1 - ramp)


def bumpy_grid(random, nodes, outputs):
    """Each input lightens the first outputs, and noise tells one interpolation from another."""
    inputs = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in nodes), indexing="ij"), axis=-1)
    shares = random.dirichlet(np.ones(len(nodes)) * 3, outputs)
    return 0.15 + 0.35 * inputs @ shares.T + random.uniform(0, 0.04, (*nodes, outputs))


def fixed_table(random, inputs, outputs, width, matrix=None):
    """lut8Type or lut16Type."""
    nodes = int(random.integers(2, 7))
    entries = random.integers(2, 300, 2) if width == 2 else (256, 256)
    tag = b"mft%d" % width + struct.pack(">4x3Bx", inputs, outputs, nodes)
    tag += fixed(np.eye(3) if matrix is None else matrix)
    tag += struct.pack(">2H", *entries) if width == 2 else b""
    tag += b"".join(codes(bent(random, entries[0]), width) for _ in range(inputs))
    tag += codes(bumpy_grid(random, (nodes,) * inputs, outputs), width)
    return tag + b"".join(codes(bent(random, entries[1]), width) for _ in range(outputs))


def modular_table(random, inputs, outputs, kind):
    """lutAToBType or lutBToAType, with every part, and curves of every form."""
    forms = [
        b"curv" + bytes(8),
        b"curv" + struct.pack(">4xIH", 1, 300),
        sampled_curve(bent(random, 31)),
        formula_curve(0, 0.8),
        formula_curve(1, 1.2, 1.05, -0.05),
        formula_curve(2, 1.1, 0.95, -0.02, 0.05),
        formula_curve(3, 1.3, 0.9, 0.1, 1.1544, 0.1),
        formula_curve(4, 1.3, 0.88, 0.1, 1.1487, 0.1, 0.02, 0.019),
    ]

    def curves(count):
        return b"".join(padded(forms[i]) for i in random.integers(len(forms), size=count))

    nodes, width = random.integers(2, 7, inputs), int(random.integers(1, 3))
    grid = bytes(nodes.tolist()).ljust(16, b"\0") + bytes([width, 0, 0, 0])
    grid += codes(bumpy_grid(random, nodes, outputs), width)
    matrix = fixed(0.8 * np.eye(3) + random.uniform(0, 0.05, (3, 3))) + fixed([0.01, 0.02, 0.03])
    # Little CMS extends a formula beyond 0-1, where colours may lie on their way in.
    b_curves = curves(3) if kind == b"mAB " else padded(forms[2]) * 3
    parts = [b_curves, matrix, curves(3), padded(grid), curves(max(inputs, outputs))]
    offsets = 32 + np.cumsum([0, *map(len, parts[:-1])])
    return kind + struct.pack(">4x2B2x5I", inputs, outputs, *offsets) + b"".join(parts)


def random_profile(seed, channels, connection, form):
    """`form` is 1 or 2 for the width of a fixed table, or "modular"."""
    random = np.random.default_rng(seed)
    tags = {"wtpt": xyz_tag([0.85, 0.88, 0.7])}
    for intent in range(3):
        if form == "modular":
            tags[f"A2B{intent}"] = modular_table(random, channels, 3, b"mAB ")
            tags[f"B2A{intent}"] = modular_table(random, 3, channels, b"mBA ")
        else:
            matrix = 1.7 * np.eye(3) + 0.1 if connection == b"XYZ " else None
            tags[f"A2B{intent}"] = fixed_table(random, channels, 3, form)
            tags[f"B2A{intent}"] = fixed_table(random, 3, channels, form, matrix)
    return profile(channels, connection, tags, version=4 if form == "modular" else 2)


def little_cms(values, source, target, intent="relative", bpc=False):
    """Rows of floats from one profile to another, with ink in 0-1. None is Lab under D50."""
    source, target = (each or LAB for each in (source, target))
    given, made = (each[16:20].decode().strip().lower() for each in (source, target))
    values = np.asarray(values, np.float32) * (100 if given == "cmyk" else 1)
    result = imagecodecs.cms_transform(
        values.reshape(1, -1) if given == "gray" else values[None],
        source,
        target,
        colorspace=given,
        outcolorspace=made,
        planar=False,
        intent=INTENTS.index(intent),
        flags=imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION if bpc else 0,
    ).reshape(len(values), -1)
    return result if made == "lab" else (result / (100 if made == "cmyk" else 1)).clip(0, 1)


def largest_distance(lab, other):
    return np.linalg.norm(lab - other, axis=-1).max()
