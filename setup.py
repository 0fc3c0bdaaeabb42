"""Builds the C core. It is optional: with no compiler, NumPy does the work."""

import os
import re
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

SOURCES = Path("mact_cli/kernels/src")
# Lies where the core would, and says why it does not. `mact info` shows it.
FAILURE_FILE = "build_failure.txt"
# Visual Studio lacks the vector extensions that the core is written in, so zig builds it there.
ZIG_TARGETS = {
    "win-amd64": "x86_64-windows-gnu",
    "win-arm64": "aarch64-windows-gnu",
    "win32": "x86-windows-gnu",
}

# Free-threaded Python lacks the stable ABI, so there the core is built for that version alone.
HAS_STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
# Python's headers on Windows cannot tell by themselves that there is no GIL.
ABI = "-DPy_LIMITED_API=0x030B0000" if HAS_STABLE_ABI else "-DPy_GIL_DISABLED=1"

OPTIMISE = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]


def constants_list() -> str:
    """The header that lists every struct that the stages declare with CONSTANTS."""
    source = "\n".join(path.read_text("utf-8") for path in SOURCES.glob("stages/*.h"))
    # A struct may be written twice: once for the exact kernel, and once for the others.
    names = sorted(set(re.findall(r"^CONSTANTS\((\w+),", source, re.MULTILINE)))
    entries = " ".join(f"X({name})" for name in names)
    return f"#define ALL_CONSTANTS(X) {entries}\n"


class BuildCore(build_ext):
    """Writes constants_list.h, compiles the kernels side by side, and records a failure."""

    user_options: ClassVar = [
        *build_ext.user_options,
        ("zig-target=", None, "build with zig for this target, such as aarch64-macos.11.0"),
    ]

    def initialize_options(self) -> None:
        super().initialize_options()
        self.zig_target = ZIG_TARGETS.get(sysconfig.get_platform(), "")
        self.failure = ""

    def get_ext_filename(self, fullname: str) -> str:
        if "windows" in self.zig_target:
            return str(Path(*fullname.split("."))) + ".pyd"
        return super().get_ext_filename(fullname)

    def run(self) -> None:
        super().run()
        record = Path(self.get_ext_fullpath(self.extensions[0].name)).with_name(FAILURE_FILE)
        record.unlink(missing_ok=True)
        if self.failure:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(self.failure + "\n", "utf-8")

    def build_extension(self, ext: Extension) -> None:
        generated = Path(self.build_temp, "generated")
        generated.mkdir(parents=True, exist_ok=True)
        (generated / "constants_list.h").write_text(constants_list())
        ext.include_dirs += [str(generated), str(SOURCES)]
        try:
            if self.zig_target:
                self.build_with_zig(ext)
            else:
                self.build_with_system_compiler(ext)
        except (BaseError, CCompilerError):
            self.failure = self.cause_of_failure()
            raise

    def build_with_system_compiler(self, ext: Extension) -> None:
        # Setuptools runs only whole extensions in parallel.
        compile_in_turn = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
                jobs = [pool.submit(compile_in_turn, [source], **options) for source in sources]
            return [path for job in jobs for path in job.result()]

        self.compiler.compile = compile_in_parallel
        super().build_extension(ext)

    def build_with_zig(self, ext: Extension) -> None:
        core = Path(self.get_ext_fullpath(ext.name))
        # Built apart, because the linker leaves other files beside it.
        built = Path(self.build_temp, core.name)
        command = [sys.executable, "-m", "ziglang", "cc", "-target", self.zig_target]
        command += ["-shared", "-s", *ext.extra_compile_args, *ext.sources, "-o", str(built)]
        command += [f"-I{folder}" for folder in ext.include_dirs + self.include_dirs]
        if self.zig_target.startswith("x86_64"):
            # The loops are ordered by hand. With LLVM's own order, Lab takes 15% longer.
            command += ["-mllvm", "-enable-misched=false"]
        if "windows" in self.zig_target:
            command += [f"-L{folder}" for folder in self.library_dirs if Path(folder).is_dir()]
            version = "3" if HAS_STABLE_ABI else f"3{sys.version_info.minor}t"
            command += [f"-lpython{version}"]
            if "64" in self.zig_target:
                # Python 3.11's headers set this for Visual Studio alone.
                command += ["-DMS_WIN64="]
        elif "macos" in self.zig_target:
            command += ["-undefined", "dynamic_lookup"]
        self.spawn(command)
        core.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built, core)

    def cause_of_failure(self) -> str:
        """The cause, and the way out."""
        if not any(Path(folder, "Python.h").exists() for folder in self.include_dirs):
            return "Python.h was missing; install Python's headers (python3-dev) and reinstall mact"
        if self.zig_target:
            compiler = "zig"
            if not find_spec("ziglang"):
                return "ziglang was missing; run 'pip install ziglang' and reinstall mact"
        else:
            compiler = self.compiler.compiler_so[0]
            if not shutil.which(compiler):
                return f"there was no {compiler}; install gcc or clang, and reinstall mact"
        return f"{compiler} failed; reinstall mact with 'pip install -v' to see its messages"


setup(
    ext_modules=[
        Extension(
            "mact_cli.kernels._core",
            sources=sorted(path.as_posix() for path in SOURCES.rglob("*.c")),
            depends=sorted(path.as_posix() for path in SOURCES.rglob("*.h")),
            extra_compile_args=[
                *OPTIMISE,
                ABI,
                # Only the fused multiply-adds that the source spells out, so compilers agree.
                "-ffp-contract=off",
                "-fno-math-errno",
                "-fvisibility=hidden",
                "-g0",
                "-Wall",
                "-Wextra",
            ],
            libraries=["m"],
            py_limited_api=HAS_STABLE_ABI,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if HAS_STABLE_ABI else {},
)
