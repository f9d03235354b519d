"""The command line. Commands import what they need when they run, so that --help is instant."""

import os
import sys

from syncscope.core.errors import InputError, SyncscopeError


def main() -> None:
    # Small matrices gain nothing from BLAS threads, and the window and the outputs need the other cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # mne would spend longer compiling its helpers than building the head model without them.
    os.environ.setdefault("MNE_USE_NUMBA", "false")
    # Without a terminal these can be missing. A recording could then get their numbers, and libraries' messages.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115, PTH123
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The analysis lets go of the GIL in every kernel, and must not wait 5 ms to get it back from the window.
    # Windows waits in whole milliseconds, and would spin on anything shorter.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0005)
    from syncscope.cli.app import app_for
    from syncscope.cli.options import join_switches
    from syncscope.storage.folder import release_claims

    join_switches(sys.argv)
    try:
        app_for("".join(sys.argv[1:2]))(prog_name="syncscope")
    except Exception as error:
        if "--debug" in sys.argv[1:]:
            raise
        print("error: " + explained(error).replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        release_claims()


def main_gui() -> None:
    """For a desktop shortcut."""
    sys.argv.insert(1, "gui")
    main()


def explained(error: BaseException) -> str:
    """The cause and the remedy, each on its line."""
    text = str(error)
    if not isinstance(error, SyncscopeError):
        text = f"{type(error).__name__}: {error}\nRun the command again with --debug to see where this happened."
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text).strip()
