"""A Pillow image that is passed as an array, which leaves behind all that its file said."""

from contextlib import suppress

from PIL.Image import Image

from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.files.image.marks.ranking import meaning_of
from mact_cli.files.image.picture import Marks
from mact_cli.files.image.rows import is_turned
from mact_cli.notices import warn

_ORIENTATION = 0x0112


def check_pillow_image(image: Image, origin: Representation, is_source_named: bool) -> None:
    """`origin` is what its samples are about to be taken for."""
    # As an array, any mode with three or four bands would pass for RGB.
    if image.mode.removesuffix("A") != "".join(origin.channel_names):
        raise MactError(
            f"the Pillow image has mode {image.mode}, which is not {origin.name}; "
            'pass image.convert("RGB"), or call mact.read(path), which applies its profile too'
        )
    # Loading turns a TIFF upright, and finds the chunks behind a PNG's pixels.
    image.load()
    ignored = []
    if not is_source_named and (profile := image.info.get("icc_profile")):
        declared = meaning_of(Marks(profile=profile))
        if declared.colors not in (None, origin):
            ignored.append(declared.reason)
    # Damaged EXIF says nothing.
    with suppress(Exception):
        if is_turned(orientation := image.getexif().get(_ORIENTATION)):
            ignored.append(f"orientation {orientation}")
    if ignored:
        warn(
            f"the Pillow image is read as a plain array, without its {' and '.join(ignored)}; "
            "mact.read(path) applies what a file says"
        )
