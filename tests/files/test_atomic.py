"""Signals, devices and permissions are tested on real processes, in test_nothing_is_lost."""

import os
import signal
from pathlib import Path

import pytest

from mact_cli.errors import MactError
from mact_cli.files.atomic import atomic_output, reserve
from tests.platforms import IS_WINDOWS


def write(path, content=b"new", failure=None):
    with atomic_output(path) as stream:
        stream.write(content)
        if failure:
            raise failure


@pytest.fixture(params=["native", "named"])
def _both_systems(request, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@pytest.mark.usefixtures("_both_systems")
def test_only_a_block_that_ends_well_replaces_the_file(tmp_path):
    # Windows limits the whole path to 260 characters.
    path = tmp_path / ("x" * (100 if IS_WINDOWS else 255))
    write(path, b"old")
    with pytest.raises(ZeroDivisionError):
        write(path, failure=ZeroDivisionError())
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")
    write(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")


@pytest.mark.usefixtures("_both_systems")
def test_two_writers_of_one_name_do_not_mix(tmp_path):
    with atomic_output(tmp_path / "a") as outer:
        outer.write(b"the longer one")
        outer.flush()
        write(tmp_path / "a", b"short")
    assert (tmp_path / "a").read_bytes() == b"the longer one"


@pytest.mark.usefixtures("_both_systems")
def test_the_file_appears_where_it_was_begun(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    with atomic_output(Path("a")) as stream:
        stream.write(b"new")
        assert not (tmp_path / "a").exists()
        monkeypatch.chdir("elsewhere")
    assert (tmp_path / "a").read_bytes() == b"new"


@pytest.mark.skipif(IS_WINDOWS, reason="links need a privilege")
@pytest.mark.usefixtures("_both_systems")
def test_links_to_a_folder_and_to_a_new_file_are_followed(tmp_path):
    (tmp_path / "far" / "deep").mkdir(parents=True)
    (tmp_path / "near").symlink_to("far/deep")
    (tmp_path / "link").symlink_to("far/b")
    write(tmp_path / "near" / ".." / "a")
    write(tmp_path / "link")
    assert [(tmp_path / "far" / name).read_bytes() for name in "ab"] == [b"new", b"new"]
    assert (tmp_path / "link").is_symlink()


@pytest.mark.parametrize(("name", "cause"), [("no/a", "there is no folder"), (".", "is a folder")])
def test_a_place_that_cannot_hold_the_file_is_named(tmp_path, name, cause):
    with pytest.raises(MactError, match=cause):
        write(tmp_path / name)


def test_a_programs_own_signal_handler_is_left_alone(tmp_path):
    received = []
    before = signal.signal(signal.SIGTERM, lambda *_: received.append(True))
    try:
        with atomic_output(tmp_path / "a"):
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert received == [True]
    write(tmp_path / "a")
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_file_that_is_open_elsewhere_is_replaced_or_left_whole(tmp_path):
    path = tmp_path / "a"
    write(path, b"old")
    with path.open("rb") as reader:
        if IS_WINDOWS:
            with pytest.raises(MactError, match="close it in any program"):
                write(path)
        else:
            write(path)
        assert reader.read() == b"old"
    assert path.read_bytes() == (b"old" if IS_WINDOWS else b"new")
    assert list(tmp_path.iterdir()) == [path]


def test_reserved_room_is_no_part_of_the_file(tmp_path):
    path = tmp_path / "new"
    with atomic_output(path) as stream:
        reserve(path, stream, 1 << 24)
        stream.write(b"new")
    assert path.read_bytes() == b"new"
