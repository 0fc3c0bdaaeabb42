"""Builds the C core. It is optional: with no compiler, NumPy does the work."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("mact_cli/kernels/src")

OPTIMISE = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]


def stage_list() -> str:
    """The header that includes every stages_*.h, and lists what the macros of declare.h declare."""
    lines = [f'#include "{path.name}"' for path in sorted(SOURCES.glob("stages_*.h"))]
    source = "\n".join(path.read_text("utf-8") for path in sorted(SOURCES.glob("*.h")))
    for macro, listing in [("STAGE", "ALL_STAGES"), ("CONSTANTS", "ALL_CONSTANTS")]:
        # A stage may be written twice: once for the exact kernel, and once for the others.
        names = sorted(set(re.findall(rf"^{macro}\((\w+),", source, re.MULTILINE)))
        entries = " ".join(f"X({name})" for name in names)
        lines.append(f"#define {listing}(X) {entries}")
    return "\n".join(lines) + "\n"


class BuildCore(build_ext):
    """Writes stage_list.h, and compiles the kernels side by side."""

    def build_extension(self, ext: Extension) -> None:
        generated = Path(self.build_temp, "generated")
        generated.mkdir(parents=True, exist_ok=True)
        (generated / "stage_list.h").write_text(stage_list())
        ext.include_dirs += [str(generated), str(SOURCES)]

        # Setuptools runs only whole extensions in parallel.
        compile_in_turn = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
                jobs = [pool.submit(compile_in_turn, [source], **options) for source in sources]
            return [path for job in jobs for path in job.result()]

        self.compiler.compile = compile_in_parallel
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "mact_cli.kernels._core",
            sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
            depends=sorted(path.as_posix() for path in SOURCES.glob("*.h")),
            extra_compile_args=[
                *OPTIMISE,
                # Only the fused multiply-adds that the source spells out, so compilers agree.
                "-ffp-contract=off",
                "-fno-math-errno",
                "-fvisibility=hidden",
                "-g0",
                "-Wall",
                "-Wextra",
            ],
            libraries=["m"],
            py_limited_api=True,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
