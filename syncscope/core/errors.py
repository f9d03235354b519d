"""The two kinds of failure that reach a user, each with its cause and remedy."""

import difflib
from collections.abc import Iterable


class SyncscopeError(Exception):
    """A failure that is explained to the user without a traceback.

    Parameters
    ----------
    cause : str
        What was found, and why it cannot work.
    remedy : str, optional
        What to do about it. Both are kept as attributes.
    """

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}\n{self.remedy}".strip()


class InputError(SyncscopeError, ValueError):
    """Input or options that cannot work. Commands exit with status 2.

    Parameters
    ----------
    cause, remedy : str
        As for `SyncscopeError`.

    Examples
    --------
    >>> try:
    ...     syncscope.Settings(bands="mu=12-9")
    ... except syncscope.InputError as error:
    ...     print(error.remedy)
    Give the lower edge first and above zero, such as 8-13.
    """


class RunError(SyncscopeError, RuntimeError):
    """A failure at run time. Commands exit with status 1.

    Parameters
    ----------
    cause, remedy : str
        As for `SyncscopeError`.
    """


def suggest(wanted: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a mistyped one."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(wanted.casefold(), folded, n=4, cutoff=0.5)
    if nearest and len(names) > 14:
        return f"The nearest names are: {', '.join(folded[name] for name in nearest)}."
    return f"Choose from: {', '.join(names[:14])}{', …' if len(names) > 14 else '.'}"
