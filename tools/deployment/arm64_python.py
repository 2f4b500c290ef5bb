"""Debian's arm64 Python, unpacked into a folder and run by qemu-user.

apt has its own state folder and only downloads. Installing through multiarch would remove host packages.
"""

import os
import shlex
import shutil
from pathlib import Path

from tools.deployment.programs import require, run

QEMU = "qemu-aarch64-static"
_LIBRARIES = "usr/lib/aarch64-linux-gnu"


def _download(state: Path) -> list[Path]:
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::Lists": state / "lists",
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Dir::Cache::Archives": state / "archives",
        "Dir::Log": state,
        "Debug::NoLocking": "true",
        "Acquire::Languages": "none",
    }
    # The host's hooks after an update would work on the host's own lists and cache.
    hooks = ("APT::Update::Pre-Invoke", "APT::Update::Post-Invoke", "APT::Update::Post-Invoke-Success")
    lines = [f"#clear {hook};" for hook in hooks] + [f'{key} "{value}";' for key, value in settings.items()]
    (state / "apt.conf").write_text("\n".join(lines) + "\n")
    apt = [require("apt-get", "apt"), "-q", "-c", str(state / "apt.conf")]
    run("read the arm64 package lists", *apt, "update")
    wanted = ("--download-only", "--no-install-recommends", "--yes", "python3", "libstdc++6")
    run("download arm64 Python", *apt, "install", *wanted)
    return sorted((state / "archives").glob("*.deb"))


def arm64_python(folder: Path) -> Path:
    """A script that runs it. The folder is filled on first use, and kept."""
    qemu = require(QEMU, "qemu-user-static")
    root, script = folder.absolute() / "root", folder.absolute() / "python3"
    if not script.exists():
        shutil.rmtree(root, ignore_errors=True)
        for package in _download(folder.absolute() / "apt"):
            run(f"unpack {package.name}", "dpkg-deb", "--extract", package, root)
        shutil.rmtree(folder / "apt")
        if not (root / "lib").exists():
            (root / "lib").symlink_to("usr/lib")
    libraries = [root / _LIBRARIES / each for each in ("", "blas", "lapack")] + [
        root / "lib/aarch64-linux-gnu"
    ]
    variables = {"LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)), "PYTHONHOME": root / "usr"}
    words = [qemu, "-L", root, *(word for key in variables for word in ("-E", f"{key}={variables[key]}"))]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, [*words, root / "usr/bin/python3"]))} "$@"\n')
    script.chmod(0o755)
    return script
