"""An array as a picture, for the calls that take a file or an array."""

from dataclasses import replace
from typing import Any

import numpy as np

from mact_cli.api.doubts import mention_odd_values
from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run import buffers
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page, Picture
from mact_cli.pipeline.job import Job


def picture_of(image: Any, job: Job, is_source_named: bool, layout: Request) -> Picture:
    if job.raw:
        raise UsageError("raw describes a file of frames; an array has its own shape")
    origin, axis, is_bgr = job.expected.origin, layout.channel_axis, layout.order == "bgr"
    if buffers.is_pillow(image):
        from mact_cli.files.pillow_images import check_pillow_image

        check_pillow_image(image, origin, is_source_named)
    pixels = buffers.as_pixels(image)
    channels = len(origin.channel_names)
    if axis != -1:
        buffers.check_axis(pixels.shape, axis)
    if job.request.bands is None:
        buffers.check_shape(pixels.shape, origin, axis)
    if not 1 <= pixels.ndim <= 3 or not pixels.size:
        raise MactError(
            f"the image must be (height, width, channels) and not empty, not {pixels.shape}"
        )
    pixels = buffers.channels_last(pixels, axis)
    count = pixels.shape[-1]
    bands = Bands(count, ()) if job.request.bands else Bands.in_order(channels, count > channels)
    if is_bgr and origin.channel_names == tuple("RGB"):
        bands = replace(bands, color=bands.color[::-1])
    if np.ma.is_masked(image):
        is_valid = ~np.expand_dims(np.ma.getmaskarray(image).any(axis=axis), -1)
        pixels, bands = np.concatenate([pixels, is_valid], axis=-1), bands.with_mask()
    elif job.request.bands is None and job.request.nodata is None:
        mention_odd_values(pixels, replace(job.expected, is_bgr=is_bgr))
    return _in_memory("the image", pixels, bands)


def mask_of(mask: Any) -> Picture:
    labels = buffers.as_pixels(np.ma.filled(mask, 0) if np.ma.is_masked(mask) else mask)
    if labels.ndim in (1, 2):
        labels = labels[..., None]
    if labels.ndim not in (2, 3) or labels.shape[-1] not in (1, 3, 4):
        raise MactError(f"the mask must have shape (height, width), not {np.shape(mask)}")
    count = labels.shape[-1]
    return _in_memory("the mask", labels, Bands.in_order(min(count, 3), has_alpha=count == 4))


def _in_memory(name: str, pixels: Array, bands: Bands) -> Picture:
    """A list of pixels is a picture one pixel wide, so that it can be cut into blocks."""
    if pixels.ndim < 3:
        pixels = pixels.reshape(-1, 1, pixels.shape[-1])
    page = Page(pixels.shape[1], len(pixels), Declared(pixels.dtype, bands), lambda: iter([pixels]))
    return Picture(name, "array", [page])
