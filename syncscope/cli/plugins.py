"""The user's own Python files, named with --plugin. No settings file can name one."""

import runpy
from pathlib import Path
from typing import Any

from syncscope.core.errors import InputError, SyncscopeError


def load_plugin(path: Path) -> dict[str, Any]:
    """Run it, and return what it defines. It may register measures, and list outputs in `OUTPUTS`."""
    try:
        return runpy.run_path(str(path))
    except SyncscopeError:
        raise
    except Exception as error:
        raise InputError(
            f"the plugin {path} failed: {type(error).__name__}: {error}", "Run it with Python to see where."
        ) from error
