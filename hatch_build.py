"""Puts the checkout's commit into the wheel, so that its reports and entries can name it."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = TemporaryDirectory()
        if version == "editable":  # it asks git when it runs
            return
        checkout = Path(self.root)
        commit_of = runpy.run_path(str(checkout / "src/mvpp/_core/checkout.py"))["commit_of"]
        record = Path(self.scratch.name, "COMMIT")
        record.write_text(commit_of(checkout))
        build_data["force_include"][str(record)] = "mvpp/COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
