"""The quota, from made-up copies of /proc/self and of the control groups' file systems."""

import os

import pytest

from mact_cli import parallel
from mact_cli.quota import cpu_quota
from tests.platforms import not_on_windows

pytestmark = not_on_windows("it has no control groups")


def quota_of(tmp_path, membership, files, kind="cgroup2", root="/"):
    mount = tmp_path / "control groups"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(text + "\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"30 22 0:26 {root} {escaped} rw,nosuid shared:4 - {kind} {kind} rw\n"
    )
    return cpu_quota(tmp_path)


@pytest.mark.parametrize(
    ("text", "cores"),
    [
        ("200000 100000", 2),
        ("150000 100000", 2),
        ("5000 100000", 1),
        ("max 100000", None),
        ("", None),
        ("1 0", None),
    ],
)
def test_version_2(tmp_path, text, cores):
    assert quota_of(tmp_path, "0::/", {"cpu.max": text}) == cores


@pytest.mark.parametrize(("quota", "cores"), [("300000", 3), ("-1", None)])
def test_version_1_mounts_the_containers_own_group(tmp_path, quota, cores):
    files = {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": "100000"}
    membership = "5:cpuset:/\n4:cpu,cpuacct:/docker/ab\n0::/"
    assert quota_of(tmp_path, membership, files, "cgroup", "/docker/ab") == cores


@pytest.mark.parametrize(("pod", "own", "cores"), [(400, "max", 4), (400, 200, 2), (300, 900, 3)])
def test_the_tightest_group_counts_and_a_neighbour_does_not(tmp_path, pod, own, cores):
    files = {"pod/cpu.max": f"{pod} 100", "pod/own/cpu.max": f"{own} 100", "x/cpu.max": "1 100"}
    assert quota_of(tmp_path, "0::/pod/own", files) == cores


def test_a_group_outside_the_mount_is_held_to_the_mounts_quota(tmp_path):
    assert quota_of(tmp_path, "0::/elsewhere", {"cpu.max": "2 1"}, root="/docker/ab") == 2


def test_what_cannot_be_read_is_no_quota(tmp_path):
    assert cpu_quota(tmp_path / "missing") is None
    assert quota_of(tmp_path, "nonsense", {"cpu.max": "2 1"}) is None


@pytest.mark.parametrize(("quota", "threads"), [(3, 3), (100, 64), (None, 64)])
def test_the_default_number_of_threads(mact, monkeypatch, quota, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(parallel, "cpu_quota", lambda: quota)
    assert mact("info", "--json").json["threads"] == threads
