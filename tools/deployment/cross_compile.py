"""Compiles the kernels for aarch64."""

import contextlib
import io
import shutil
import sysconfig
import tempfile
from pathlib import Path

from flight.files import InputError
from tools import build_kernels
from tools.deployment.programs import run

COMPILER = "aarch64-linux-gnu-gcc"
COMPILER_PACKAGES = "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
# cffi modules keep to Python's stable ABI, so one file serves every later version.
MODULE_FILE = "_native.abi3.so"


def _python_includes(scratch: Path) -> list[Path]:
    """The host's headers serve: under the stable ABI, all 64-bit little-endian Linux looks alike."""
    headers = Path(sysconfig.get_path("include"))
    if not (headers / "Python.h").exists():
        raise InputError(f"{headers} has no Python.h. On Debian or Ubuntu: apt-get install python3-dev")
    # Debian's pyconfig.h only forwards to one file per architecture.
    hosts = headers.parent / str(sysconfig.get_config_var("MULTIARCH")) / headers.name
    if hosts.is_dir():
        shutil.copytree(hosts, scratch / "aarch64-linux-gnu" / headers.name)
    return [scratch, headers]


def cross_compile(folder: Path, destination: Path, compiler: str = COMPILER) -> Path:
    """One `kernels/` folder, with the flags of the host's build."""
    module = destination / MODULE_FILE
    with tempfile.TemporaryDirectory() as scratch:
        glue = Path(scratch, "_native.c")
        with contextlib.redirect_stdout(io.StringIO()):
            build_kernels.describe(folder).emit_c_code(str(glue))
        includes = [folder, build_kernels.SHARED_HEADERS, *_python_includes(Path(scratch))]
        run(
            f"compile {folder}",
            compiler,
            *("-shared", "-fPIC", "-s", "-DPy_LIMITED_API=0x030B0000", *build_kernels.COMPILER_FLAGS),
            *(f"-I{path}" for path in includes),
            *map(str, (glue, *sorted(folder.glob("*.c")), "-lm", "-o", module)),
        )
    return module
