"""Earlier homes of the classes that the API hands out, which programs may still import them from."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {f"syncscope.{name}": f"syncscope.core.{name}" for name in ("errors", "events", "frame", "layout", "status")}
_HOMES["syncscope.run"] = "syncscope.storage.run"


class MovedModules:
    """An import hook, so that the package's root need not keep a file for each."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_HOMES[module.__name__])
