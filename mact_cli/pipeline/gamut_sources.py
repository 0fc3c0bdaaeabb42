"""What the arguments of `mact gamut` name: a device to fit, or a gamut."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import ENCODINGS, P3_PRIMARIES, SDR_ENCODINGS, Encoding
from mact_cli.color.whites import CONNECTION_WHITE, WHITES, adaptation, chromaticity, white_xyz
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.gamut import read_gamut
from mact_cli.files.documents.kinds import HEAD_BYTES, kind_by_content
from mact_cli.files.documents.measurements.reader import read_and_tell
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.files.image.catalog import is_image_name
from mact_cli.gamut.devices import Device, device_from
from mact_cli.gamut.model import Gamut, default_gamut, shape_faults
from mact_cli.gamut.triangles import primaries
from mact_cli.notices import Notice, tell
from mact_cli.spellings import spelt

_FileKind: TypeAlias = Literal["gamut", "profile", "measurements"]

# Data sheets quote these gamuts, though pictures are seldom stored in them.
_NTSC_PRIMARIES = ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08))
_STANDARDS = {
    encoding.name: encoding
    for encoding in (
        Encoding.from_primaries("dci-p3", PowerCurve(2.6), P3_PRIMARIES, (0.314, 0.351)),
        Encoding.from_primaries("p3-d65", PowerCurve(2.6), P3_PRIMARIES),
        # That of 1953, under illuminant C.
        Encoding.from_primaries("ntsc", PowerCurve(2.2), _NTSC_PRIMARIES, (0.310, 0.316)),
    )
}
_OTHER_NAMES = {"p3-dci": "dci-p3", "dci-p3-d65": "p3-d65", "ntsc-1953": "ntsc"}
GAMUT_NAMES = (*SDR_ENCODINGS, *_STANDARDS)

_KIND_BY_SUFFIX: dict[str, _FileKind] = {
    ".json": "gamut",
    ".icc": "profile",
    ".icm": "profile",
    ".ti3": "measurements",
    ".csv": "measurements",
}


def open_device(source: str, stated: Stated | None = None) -> Device:
    """From an encoding's name, an ICC profile or a measurement file, which `stated` describes."""
    if encoding := _encoding_named(source):
        return device_from(encoding)
    path = _file_named(source)
    if _file_kind(path) == "profile":
        from mact_cli.files.icc.profile import ProfileEncoding, read_profile

        profile = read_profile(path)
        with errors_of(source):
            if isinstance(profile, ProfileEncoding) and profile.device_channels == 1:
                raise MactError("it is a grey profile, which has no gamut; give an RGB or CMYK one")
            return device_from(profile)

    patches = read_and_tell(path, stated or Stated())
    with errors_of(source):
        return device_from(patches)


def open_gamut(source: str) -> Gamut:
    """From a file that `mact gamut fit` wrote, or fitted now to what `open_device` takes."""
    if encoding := _encoding_named(source):
        return default_gamut(device_from(encoding))
    path = _file_named(source)
    kind = _file_kind(path)
    if kind in ("profile", "measurements"):
        try:
            device = open_device(source)
        except MactError as error:
            if " --" not in str(error):
                raise
            way_out = f"that option belongs to: mact gamut fit {source} -o gamut.json"
            raise MactError(f"{error};\n{way_out}") from error
        with errors_of(source):
            gamut = default_gamut(device)
            tell_about(source, device, shape_faults(device))
        return gamut
    if kind is None and is_image_name(path):
        raise UsageError(f"{source} is an image; name the gamut first, and then the image")
    return read_gamut(path)


def names_gamut(source: str) -> bool:
    """Whether it is meant for `open_gamut`, rather than being an image or a folder of them."""
    if Path(source).is_dir():
        return source.lower() in ENCODINGS
    return _encoding_named(source) is not None or _file_kind(Path(source)) is not None


def check_known(source: str, failure: type[MactError] = UsageError) -> None:
    """Refuse a bare word that is neither a file nor a gamut's name."""
    path = Path(source)
    is_word = not path.suffix[1:2].isalpha() and len(path.parts) <= 1
    if not source or (is_word and not os.path.lexists(path)):
        raise failure(f"{source!r} is neither a file nor one of {', '.join(GAMUT_NAMES)}")


def display_primaries(source: str, gamut: Gamut) -> Floats | None:
    """Their XYZ as a meter would read them, not adapted. None if it is no display."""
    found = primaries(gamut.mesh) if gamut.kind == "rgb" else None
    # A profile's colours are adapted to D50, which they miss by the rounding of its numbers.
    miss = np.abs(np.subtract(chromaticity(gamut.mesh.white), WHITES["d50"])).max()
    if found is None or not 0 < miss < 2e-4:
        return found
    if not Path(source).is_file() or _file_kind(Path(source)) != "profile":
        text = "it holds colours adapted to D50; for coverage in xy and u′v′, name the ICC profile"
        tell(Notice("note", text, source))
        return None
    with errors_of(source):
        return np.asarray(found @ _to_own_white(Path(source)).T)


def _to_own_white(path: Path) -> Floats:
    """The matrix that undoes a profile's adaptation to D50."""
    from mact_cli.files.icc.profile import MAX_PROFILE_BYTES
    from mact_cli.files.icc.tags import ProfileTags, TagError

    with path.open("rb") as stream:
        tags = ProfileTags(stream.read(MAX_PROFILE_BYTES))
    matrix: Floats = np.eye(3)
    try:
        if b"chad" in tags:
            to_d50 = tags.reader(b"chad").at(8).fixed(9).reshape(3, 3)
            matrix = np.asarray(np.linalg.inv(to_d50), np.float64)
        elif b"wtpt" in tags:
            matrix = adaptation(CONNECTION_WHITE, tags.xyz(b"wtpt"))
    except (TagError, np.linalg.LinAlgError) as error:
        raise MactError("the profile's record of its own white is damaged") from error
    return np.asarray(matrix @ adaptation(white_xyz("d50"), CONNECTION_WHITE))


def names_measurements(source: str) -> bool:
    """Whether `open_device` would read it as a measurement file."""
    return not _encoding_named(source) and _file_kind(_file_named(source)) != "profile"


def files_among(*sources: str | None) -> list[Path]:
    return [Path(source) for source in sources if source and not _encoding_named(source)]


def tell_about(source: str, device: Device, faults: list[str]) -> None:
    """What was assumed about a device, and what is wrong with its gamut."""
    for text in device.notes:
        tell(Notice("note", text, source))
    for text in (*device.faults, *faults):
        tell(Notice("warning", text, source))


@contextmanager
def errors_of(source: str) -> Iterator[None]:
    """Put the source's name before the message of any failure that does not start with it."""
    try:
        yield
    except MactError as error:
        if isinstance(error, UsageError) or str(error).startswith(f"{Path(source).name}: "):
            raise
        raise MactError(f"{source}: {error}") from error


def _encoding_named(source: str) -> Encoding | None:
    """Our own name always means the encoding. Another spelling, such as p3, yields to a file."""
    name = spelt(source, ENCODINGS)
    if name is None:
        name = spelt(source, [*_STANDARDS, *_OTHER_NAMES])
        if name is None or Path(source).is_file():
            return None
        return _STANDARDS[_OTHER_NAMES.get(name, name)]
    if source.lower() != name and Path(source).is_file():
        return None
    if name not in SDR_ENCODINGS:
        raise UsageError(f"{name} is HDR, and a gamut ends at white; rec2020 has its primaries")
    return ENCODINGS[name]


def _file_named(source: str) -> Path:
    check_known(source)
    path = Path(source)
    if path.is_dir():
        raise MactError(f"{source}: it is a folder, not a gamut; name a file or an encoding")
    return path


def _file_kind(path: Path) -> _FileKind | None:
    """By content. The name decides for a missing or damaged file, and for a pipe, left unread."""
    if path.is_file():
        with path.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
        if kind := _kind_by_content(head):
            return kind
    return _KIND_BY_SUFFIX.get(path.suffix.lower())


def _kind_by_content(head: bytes) -> _FileKind | None:
    if head[36:40] == b"acsp":
        return "profile"
    kind = kind_by_content(head)
    if kind == "measurements":
        return kind
    return "gamut" if kind in ("gamut", "fit") else None
