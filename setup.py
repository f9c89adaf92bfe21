"""Build the compiled kernels. Everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, PlatformError

# A kernel is a typed Python module whose first line says so.
MARK = "# cython: language_level=3"
KERNELS = sorted(
    path
    for package in ("strategies", "dispatcher", "simulator")
    for path in Path(package).rglob("*.py")
    if path.read_text(encoding="utf-8").startswith(MARK)
)
DIRECTIVES = {"boundscheck": False, "wraparound": False, "cdivision": True, "infer_types": True}
NO_COMPILER = """
stpu could not compile its kernels, and it has no slow fallback.
It needs a C++ compiler and the Python headers:
  Debian, Ubuntu   sudo apt-get install build-essential python3-dev
  Fedora           sudo dnf install gcc-c++ python3-devel
  macOS            xcode-select --install
The compiler said: {error}
"""


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        # Translated only here, so that reading the metadata is quick and an sdist holds no generated C++.
        translated = cythonize(
            self.extensions, build_dir="build", compiler_directives=DIRECTIVES, nthreads=self.parallel
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
            if self.compiler.compiler_type == "unix":
                extension.extra_compile_args = ["-std=c++17", "-O3", "-g0", "-fwrapv", "-Wno-sign-compare"]
                # A fused multiply-add rounds differently, so a seed would draw other durations on ARM.
                extension.extra_compile_args.append("-ffp-contract=off")
        try:
            super().build_extensions()
        except (CompileError, PlatformError) as error:
            raise SystemExit(NO_COMPILER.format(error=error)) from None


extensions = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], language="c++") for path in KERNELS
]
setup(ext_modules=extensions, cmdclass={"build_ext": BuildKernels})
