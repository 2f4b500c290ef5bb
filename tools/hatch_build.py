"""The packaging hook that compiles the kernels into a wheel, or in place for an editable install."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelsHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # By path, since the package being built cannot be imported yet.
        kernels = runpy.run_path(str(Path(self.root, "tools", "build_kernels.py")))
        self._scratch = tempfile.TemporaryDirectory()
        build_data.update(pure_python=False, infer_tag=True)
        for folder in kernels["kernel_folders"]():
            if version == "editable":
                kernels["build"](folder)
            else:
                built = kernels["build"](folder, Path(tempfile.mkdtemp(dir=self._scratch.name)))
                build_data["force_include"][str(built)] = str(
                    folder.relative_to(kernels["ROOT"]) / built.name
                )

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
