"""Compiles every .pyx under src/.

UCGP_CHECKED=1 builds with bounds checks and the address and undefined-behaviour sanitizers.
"""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("UCGP_CHECKED") == "1"
SOURCE = Path("src")
CORES = os.cpu_count() or 1

# No -march=native and no -ffast-math: a wheel runs anywhere and leaves the process's arithmetic alone.
ARITHMETIC = ["-fno-trapping-math", "-fno-math-errno", "-fopenmp-simd", "-fno-wrapv"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
OPTIMISATION = ["-O1", "-g1", *SANITIZERS] if CHECKED else ["-O3", "-g0"]


def extension(path: Path) -> Extension:
    return Extension(
        ".".join(path.relative_to(SOURCE).with_suffix("").parts),
        [str(path)],
        include_dirs=[str(SOURCE), numpy.get_include()],
        depends=[str(header) for header in SOURCE.rglob("*.h")],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("UCGP_CHECKED", str(int(CHECKED)))],
        extra_compile_args=[*OPTIMISATION, *ARITHMETIC],
        extra_link_args=SANITIZERS if CHECKED else [],
    )


if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            [extension(path) for path in sorted(SOURCE.rglob("*.pyx"))],
            build_dir="build/checked-c" if CHECKED else "build/c",
            include_path=[str(SOURCE)],
            nthreads=CORES,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "cpow": True,
                "auto_pickle": False,
            },
        ),
        options={"build_ext": {"parallel": CORES}},
    )
