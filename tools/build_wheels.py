"""Builds the sdist, and from it a stable-ABI wheel for each platform, into dist/.

    python tools/build_wheels.py [WORD...]

A WORD, such as "win", picks the platforms that hold it. zig compiles them all on one Linux machine.
Any compiler warning is an error, a wheel must hold the core, and auditwheel checks the Linux tags.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DIST = ROOT / "dist"
BUILD = ROOT / "build"
CORE = "mact_cli/kernels/_core"

# A wheel's platform tag, and zig's name for it.
TARGETS = {
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
    "musllinux_1_2_x86_64": "x86_64-linux-musl",
    "musllinux_1_2_aarch64": "aarch64-linux-musl",
    "macosx_11_0_arm64": "aarch64-macos.11.0",
    "macosx_10_13_x86_64": "x86_64-macos.10.13",
    "win_amd64": "x86_64-windows-gnu",
}

SETUP_CFG = """
[build_ext]
zig_target = {target}
include_dirs = {python}
library_dirs = {python}
[bdist_wheel]
plat_name = {platform}
"""


def run_module(*arguments: object) -> str:
    """Its output, which is shown only if it fails."""
    cache = str(BUILD / "zig-cache")
    done = subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        env=os.environ | {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stdout)
    if warnings := re.findall(r".*:\d+: warning: .*", done.stdout):
        sys.exit("\n".join(warnings))
    return done.stdout


def build(kind: str, source: Path, folder: Path) -> Path:
    run_module("build", f"--{kind}", "--no-isolation", "--outdir", folder, source)
    (built,) = folder.iterdir()
    return built


def prepare_python(folder: Path) -> None:
    """This Python's headers, made portable, and an import library for Windows' python3.dll."""
    shutil.copytree(sysconfig.get_path("include"), folder)
    shutil.copy(ROOT / "tools/cross/pyconfig.h", folder)
    headers = "".join(path.read_text("utf-8") for path in folder.glob("*.h"))
    names = sorted(set(re.findall(r"\b_?Py\w+", headers)))
    exports, library = folder / "python3.def", folder / "python3.lib"
    exports.write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *names, ""]))
    run_module("ziglang", "dlltool", "-m", "i386:x86-64", "-d", exports, "-l", library)


def build_wheel(sdist: Path, platform: str, python: Path) -> Path:
    # The same place each time, so that zig's cache serves an unchanged core.
    folder = BUILD / "wheels" / platform
    shutil.rmtree(folder, ignore_errors=True)
    shutil.unpack_archive(sdist, folder)
    (source,) = folder.iterdir()
    with (source / "setup.cfg").open("a") as settings:
        settings.write(SETUP_CFG.format(target=TARGETS[platform], python=python, platform=platform))
    wheel = build("wheel", source, folder / "dist")
    if platform.startswith("musl"):
        rename_libc(wheel, platform, folder / "unpacked")
    return wheel


def rename_libc(wheel: Path, platform: str, folder: Path) -> None:
    """zig calls musl `libc.so`. Its loader takes either name, but auditwheel only Alpine's."""
    run_module("wheel", "unpack", "--dest", folder, wheel)
    (tree,) = folder.iterdir()
    names = ["libc.so", f"libc.musl-{platform.split('_', 3)[3]}.so.1"]
    patchelf = Path(sys.executable).with_name("patchelf")
    subprocess.run([patchelf, "--replace-needed", *names, tree / f"{CORE}.abi3.so"], check=True)
    run_module("wheel", "pack", "--dest-dir", wheel.parent, tree)


def check(wheel: Path, platform: str) -> str:
    core = CORE + (".pyd" if platform.startswith("win") else ".abi3.so")
    with zipfile.ZipFile(wheel) as archive:
        if core not in archive.namelist():
            sys.exit(f"{wheel} lacks {core}")
    if "linux" not in platform:
        return "holds the core"
    report = " ".join(run_module("auditwheel", "show", wheel).split())
    if f'consistent with the following platform tag: "{platform}"' not in report:
        sys.exit(report)
    return "holds the core, and auditwheel agrees with its tag"


def main() -> None:
    words = sys.argv[1:] or [""]
    platforms = [platform for platform in TARGETS if any(word in platform for word in words)]
    if not platforms:
        sys.exit(f"no such platform; choose from {', '.join(TARGETS)}")
    python = BUILD / "wheels/python"
    shutil.rmtree(python, ignore_errors=True)
    prepare_python(python)
    DIST.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        sdist = Path(shutil.copy(build("sdist", ROOT, Path(folder)), DIST))
    for platform in platforms:
        wheel = build_wheel(sdist, platform, python)
        verdict = check(wheel, platform)
        for old in DIST.glob(f"*-{platform}.whl"):
            old.unlink()
        shutil.copy(wheel, DIST)
        print(f"dist/{wheel.name}: {verdict}", flush=True)


if __name__ == "__main__":
    main()
