"""Starting this same Python again."""

import sys


def python_command(*arguments: str) -> list[str]:
    """-P keeps whatever lies in the working folder from being imported. The process reads and writes UTF-8."""
    return [sys.executable, "-P", "-X", "utf8", *arguments]


def syncscope_command(*arguments: str) -> list[str]:
    return python_command("-m", "syncscope", *arguments)
