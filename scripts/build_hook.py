"""Puts the commit into a wheel or a source archive, and the manual into a wheel."""

import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddFiles(BuildHookInterface):
    def initialize(self, version, build_data):
        if self.target_name == "wheel" and version != "editable":
            build_data["force_include"][str(Path(self.root, "docs"))] = "configs/manual"
        self._scratch = tempfile.TemporaryDirectory()
        source = runpy.run_path(str(Path(self.root, "daq", "version.py")))
        recorded = source["RECORDED_COMMIT"]
        if version != "editable" and not recorded.exists() and (commit := source["commit"]()):
            (path := Path(self._scratch.name, recorded.name)).write_text(commit, encoding="ascii")
            build_data["force_include"][str(path)] = f"daq/{recorded.name}"

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()
