import pytest

from tests.support.files import write_fif
from tests.support.signals import coupled


@pytest.fixture
def short(tmp_path):
    return write_fif(tmp_path / "short_raw.fif", coupled(3, 5), ["C3", "C4", "Cz"], events=[(1, "[bold]go\x1b[2J")])
