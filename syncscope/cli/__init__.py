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
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The analysis lets go of the GIL in every kernel, and must not wait 5 ms to get it back from the window.
    # Windows waits in whole milliseconds, and would spin on anything shorter.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0005)
    debug = "--debug" in sys.argv[1:]
    from syncscope.cli.app import app_for
    from syncscope.storage.folder import release_claims

    try:
        app_for("".join(sys.argv[1:2]))(prog_name="syncscope")
    except SyncscopeError as error:
        if debug:
            raise
        _fail(error.cause, error.remedy, 2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if debug:
            raise
        _fail(f"{type(error).__name__}: {error}", "Run it again with --debug to see where this happened.", 1)
    finally:
        release_claims()


def _fail(cause: str, remedy: str, status: int) -> None:
    text = "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in f"{cause}\n{remedy}"
    )
    print("error: " + text.strip().replace("\n", "\n       "), file=sys.stderr)
    sys.exit(status)
