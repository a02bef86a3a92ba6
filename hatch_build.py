"""Puts what lives outside the package into the wheel: the migrations, and Swagger UI from its package."""

from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png")


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # a checkout finds both where they are
            return
        included, root = build_data["force_include"], Path(self.root)
        for script in (root / "migrations").rglob("*.py"):
            included[str(script)] = f"dosepath/{script.relative_to(root).as_posix()}"
        for name in _SWAGGER_FILES:
            source = distribution("fastapi-swagger").locate_file(f"fastapi_swagger/resources/{name}")
            included[str(source)] = f"dosepath/api/swagger/{name}"
        included[str(root / "NOTICE")] = "dosepath/api/swagger/NOTICE"
