"""Draws tissue.jpg: two made-up stained sections on a glass slide, with some dust.

python sample_images/make_tissue.py
"""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

HEIGHT, WIDTH = 360, 560
GLASS = np.array([243, 241, 244])
# The optical densities of the two stains, in red, green and blue.
HAEMATOXYLIN, EOSIN = np.array([0.65, 0.70, 0.29]), np.array([0.07, 0.99, 0.30])
# The centre and the two radii of each section.
SECTIONS = [(180, 170, 125, 120), (425, 205, 80, 110)]


def main() -> None:
    chance = np.random.default_rng(4)

    def texture(size: float) -> np.ndarray:
        smooth = gaussian_filter(chance.normal(size=(HEIGHT, WIDTH)), size)
        return smooth / smooth.std()

    y, x = np.mgrid[:HEIGHT, :WIDTH]
    reach = np.min([np.hypot((x - cx) / rx, (y - cy) / ry) for cx, cy, rx, ry in SECTIONS], axis=0)
    is_tissue = (reach + 0.08 * texture(16) < 1) & (texture(9) < 1.7)
    eosin = is_tissue * (0.45 + 0.07 * texture(3)) + 0.5 * (texture(1.5) > 3.6)
    nuclei = is_tissue * (texture(1.6) + 0.5 * texture(25) > 1.3)
    density = gaussian_filter(
        eosin[..., None] * EOSIN + 1.3 * nuclei[..., None] * HAEMATOXYLIN, (0.7, 0.7, 0)
    )
    pixels = np.rint(GLASS * np.exp(-density)).astype(np.uint8)
    Image.fromarray(pixels).save(Path(__file__).with_name("tissue.jpg"), quality=85)


if __name__ == "__main__":
    main()
