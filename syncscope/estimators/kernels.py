"""The sums behind each measure."""

import pkgutil

from syncscope.core.measures import MEASURES
from syncscope.estimators.sums import Sums


def sums_of(measure: str) -> type[Sums]:
    kernel = MEASURES[measure].kernel
    return pkgutil.resolve_name(f"syncscope.estimators.{kernel}") if isinstance(kernel, str) else kernel
