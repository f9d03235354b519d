"""A command as the user's shell must be given it."""

import re
import shlex
import sys
from collections.abc import Sequence


def command_line(arguments: Sequence[str], platform: str = sys.platform) -> str:
    return " ".join(["syncscope", *map(_for_windows if platform == "win32" else shlex.quote, arguments)])


def _for_windows(argument: str) -> str:
    """`subprocess.list2cmdline` would leave the > of an inhibit bare, and the shell would write a file."""
    if re.fullmatch(r"[\w=:./\\-]+", argument):
        return argument
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", argument).replace('"', '""') + '"'
