"""liblsl's configuration without its log, which reports a lost stream several times a second."""

import os
import re
from pathlib import Path

_LOG_SECTION = re.compile(r"^\[log\].*?(?=^\[|\Z)", re.MULTILINE | re.DOTALL)
_LEVEL = re.compile(r"^[ \t]*level[ \t]*=[ \t]*(-?\d+)?.*$", re.MULTILINE)
_FILE = re.compile(r"^[ \t]*file[ \t]*=", re.MULTILINE)
_ERRORS_ONLY, _SILENT = -2, "level = -3"


def quiet_config() -> str:
    """The file that liblsl would read, with only its log level changed. Empty if it is to stay as it is."""
    try:
        places = (
            Path(os.environ.get("LSLAPICFG", "")),
            Path("lsl_api.cfg"),
            Path(os.path.expanduser("~/lsl_api/lsl_api.cfg")),  # noqa: PTH111
            Path("/etc/lsl_api/lsl_api.cfg"),
        )
        text = next((path.read_text("utf-8") for path in places if path.is_file()), "")
    except (OSError, UnicodeDecodeError):
        return ""
    log = "".join(_LOG_SECTION.findall(text))
    level = _LEVEL.search(log)
    if _FILE.search(log) or (level and (not level[1] or int(level[1]) > _ERRORS_ONLY)):
        return ""
    if not level:
        return f"{text}\n[log]\n{_SILENT}\n"
    return _LOG_SECTION.sub(lambda section: _LEVEL.sub(_SILENT, section[0]), text)
