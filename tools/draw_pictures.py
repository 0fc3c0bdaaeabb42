"""Redraws the pictures of the README and the manual, into docs/pictures."""

import argparse
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import Image

import mact_cli as mact
from mact_cli.commands.main import run
from mact_cli.commands.shared.figures import EMPHASIS, PLAIN, new_figure, save_figure
from mact_cli.minimax.stored import power_fit, stored_fit

ROOT = Path(__file__).parent.parent
# Below this, CIELAB has a straight line in the place of the cube root.
KNEE = 0.008856
# The pictures that are the plots of commands.
COMMANDS = {
    "degrees": "evaluate --to lab --all-degrees",
    "speed": "bench --to lab --peers --threads 1",
}


def draw_leaves(path: Path) -> None:
    """The photograph as it was taken, beside the plot of the README's command."""
    options = ["--chart", "colorchecker", "--where", "a < -5", "--objects", "200", "--to", "lch"]
    with tempfile.TemporaryDirectory() as folder, chdir(ROOT / "sample_images"):
        plot_path = Path(folder, "plot.png")
        if code := run(["stats", "leaves.jpg", *options, "--plot", str(plot_path)]):
            raise SystemExit(code)
        plot, photograph = Image.open(plot_path).convert("RGB"), Image.open("leaves.jpg")
        photograph.thumbnail((plot.width, round(0.8 * plot.height)))
    picture = Image.new("RGB", (photograph.width + plot.width, plot.height), "white")
    picture.paste(photograph, (0, (plot.height - photograph.height) // 2))
    picture.paste(plot, (photograph.width, 0))
    picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=2).save(path, optimize=True)


def draw_method(path: Path) -> None:
    figure = new_figure(10, 3.6)
    left, right = figure.subplots(1, 2)

    x = np.linspace(KNEE, 1, 4000)
    least_squares = np.polynomial.Polynomial.fit(x, np.cbrt(x), 5)
    for name, fit, color in [
        ("least squares", least_squares, PLAIN),
        ("minimax", stored_fit("cbrt", (5, 0)), EMPHASIS),
    ]:
        error = fit(x) - np.cbrt(x)
        left.plot(x, error, color=color, label=f"{name}: at most {np.abs(error).max():.3f}")
    left.axhline(0, color="black", linewidth=0.5)
    left.set(xlabel="x", ylabel="error in ∛x", title="Two polynomials of degree 5")
    left.legend(frameon=False)

    x = np.geomspace(KNEE, 1, 8000)
    half_mantissa, exponent = np.frexp(x)
    by_octave = np.cbrt(2.0 ** (exponent - 1)) * power_fit(1 / 3)(2 * half_mantissa - 1)
    for name, values, color in [
        ("the paper's 4,4", stored_fit("cbrt", (4, 4), paper=True)(x), PLAIN),
        ("the default", by_octave, EMPHASIS),
    ]:
        error = np.abs(values - np.cbrt(x))
        right.loglog(x, error, color=color, linewidth=1)
        words = f"{name}: at most {error.max():.1e}"
        right.text(0.01, error.max() * 1.6, words, backgroundcolor="white")
    right.set(xlabel="x", ylabel="size of the error", ylim=(1e-8, 2e-4))
    right.set_title("One fit for all of x, or one for each octave")
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, path)


def draw_diff(path: Path) -> None:
    path = path.resolve()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(ROOT / "sample_images/chart.png", folder)
        mact.convert_file("chart.png", "chart.jpg", to="srgb", quality=80)
        if code := run(["diff", "chart.png", "chart.jpg", "--plot", str(path)]):
            raise SystemExit(code)


def draw_chart(path: Path) -> None:
    if code := run(["chart", str(ROOT / "sample_images/leaves.jpg"), "--plot", str(path)]):
        raise SystemExit(code)


DRAWINGS = {
    "chart": draw_chart,
    "leaves": draw_leaves,
    "method": draw_method,
    "diff": draw_diff,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join([*DRAWINGS, *COMMANDS])}")
    parser.add_argument("--into", type=Path, default=ROOT / "docs/pictures")
    arguments = parser.parse_args()
    for name in arguments.names or [*DRAWINGS, *COMMANDS]:
        path = arguments.into / f"{name}.png"
        if name in DRAWINGS:
            DRAWINGS[name](path)
        elif code := run([*COMMANDS[name].split(), "--plot", str(path)]):
            raise SystemExit(code)


if __name__ == "__main__":
    main()
