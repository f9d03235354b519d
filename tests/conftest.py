import os
from pathlib import Path

import pytest
from hypothesis import settings

# Both must be set before liblsl or Qt starts; child processes inherit them.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "syncscope" / "stream" / "loopback.cfg")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def need():
    """Skip when an optional part is missing, except in CI, which must have them all."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("SYNCSCOPE_TEST_ALL") else pytest.skip)(reason)
        return present

    return check


@pytest.fixture(scope="session")
def real_data(need):
    """The folder of public recordings."""
    return Path(need(os.environ.get("SYNCSCOPE_TEST_DATA"), "SYNCSCOPE_TEST_DATA is not set"))
