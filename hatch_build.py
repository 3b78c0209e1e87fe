"""Compiles the engine with mypyc when a wheel is built. Where that fails, the wheel is plain Python.

BIG2PRISM_COMPILE=0 skips compiling, and BIG2PRISM_COMPILE=1 makes a failure an error.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGE = "big2prism_runtime"
# Other packages make, copy and pickle the classes of bigraph and system. Ctrl-C needs interrupts as it is.
_INTERPRETED = {"__init__", "bigraph", "system", "interrupts"}
# Most of the gain is from inlining, which hidden symbols allow. Higher levels take longer and gain little more.
_SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup
modules = mypycify(sys.argv[2:], opt_level="1", debug_level="0", group_name=sys.argv[1])
if sys.platform != "win32":
    for module in modules:
        module.extra_compile_args = [*module.extra_compile_args, "-fvisibility=hidden", "-finline-small-functions"]
setup(ext_modules=modules, packages=[], script_args=["build_ext", "--build-lib", "compiled"])
"""


def _should_compile() -> bool:
    choice = os.environ.get("BIG2PRISM_COMPILE")
    if choice in ("0", "1"):
        return choice == "1"
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl").split()[0]
    headers = Path(sysconfig.get_path("include"), "Python.h")
    return sys.implementation.name == "cpython" and shutil.which(compiler) is not None and headers.exists()


class CompileEngine(BuildHookInterface[Any]):
    _folder: Path | None = None

    def dependencies(self) -> list[str]:
        # The version whose output the tests examine: a fault of the compiler would be a wrong number.
        return ["mypy~=2.5.0", "setuptools"] if _should_compile() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _should_compile():
            return
        self._folder = folder = Path(tempfile.mkdtemp())
        shutil.copytree(Path(self.root, "runtime", _PACKAGE), folder / _PACKAGE)
        sources = [str(p.relative_to(folder)) for p in sorted(folder.rglob("*.py")) if p.stem not in _INTERPRETED]
        command = [sys.executable, "-c", _SETUP, f"{_PACKAGE}.compiled", *sources]
        built = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if built.returncode:
            cause = f"the engine could not be compiled:\n{(built.stdout + built.stderr)[-2000:]}"
            if os.environ.get("BIG2PRISM_COMPILE") == "1":
                raise RuntimeError(cause)
            self.app.display_warning(f"{cause}\nIt runs as plain Python instead, which is slower.")
            return
        for library in (folder / "compiled").rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"):
            build_data["force_include"][str(library)] = library.relative_to(folder / "compiled").as_posix()
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
