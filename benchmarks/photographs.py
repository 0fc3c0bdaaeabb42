"""The photographs of benchmarks/files.py, in each of the formats that it times."""

import shutil
import subprocess
from pathlib import Path

WIDTH, HEIGHT = 4000, 3000
FOLDER_SIZE = 12


def made_up_photograph(generator):
    """Fields of colour with sharp edges, under texture whose amplitude falls as 1/f."""
    import numpy as np
    from PIL import Image

    def noise(cell):
        coarse = generator.normal(size=(HEIGHT // cell + 2, WIDTH // cell + 2)).astype(np.float32)
        return np.asarray(Image.fromarray(coarse).resize((WIDTH, HEIGHT), Image.BICUBIC))

    light = 110 + 30 * np.sign(noise(400)) + sum(noise(3**k) * 2.5 * 1.6**k for k in range(1, 6))
    red, blue = (18 * noise(600) + 3 * noise(40) for _ in range(2))
    return np.dstack([light + red, light - (red + blue) / 3, light + blue])


def photograph(source: Path | None):
    """12 Mpx, with a sensor's grain, which enlarging a given photograph would leave out."""
    import numpy as np
    from PIL import Image

    generator = np.random.default_rng(0)
    if source:
        scene = np.asarray(Image.open(source).convert("RGB").resize((WIDTH, HEIGHT), Image.BICUBIC))
    else:
        scene = made_up_photograph(generator)
    grain = 2 * generator.standard_normal(scene.shape, np.float32)
    return Image.fromarray(np.rint(scene + grain).clip(0, 255).astype(np.uint8))


def write_photographs(folder: Path, source: Path | None) -> None:
    photo = photograph(source)
    photo.save(folder / "photo.jpg", quality=92)
    photo.save(folder / "photo.png")
    photo.save(folder / "photo.tif", compression="tiff_lzw")
    photo.resize((600, 400)).save(folder / "small.png")
    (folder / "jpegs").mkdir()
    for index in range(FOLDER_SIZE):
        shutil.copy(folder / "photo.jpg", folder / "jpegs" / f"{index}.jpg")

    def vips(*arguments):
        subprocess.check_call(["vips", *arguments], cwd=folder)

    # "cmyk" is the press profile that libvips has built in.
    vips("icc_transform", "photo.png", "cmyk.tif", "cmyk", "--input-profile", "srgb")
    vips("replicate", "photo.png", "tenfold.v", "2", "5")
    vips("copy", "tenfold.v", "huge.jpg[Q=92,subsample-mode=on]")
    vips("copy", "tenfold.v", "huge.png[compression=1,filter=paeth]")
    (folder / "tenfold.v").unlink()
