"""The sums behind each `kernel` name in the table of measures."""

from syncscope.estimators.envelope import EnvelopeSums, OrthogonalSums, PowerSums
from syncscope.estimators.modulation import ModulationSums
from syncscope.estimators.phase import BiphaseSums, PhaseSums
from syncscope.estimators.sums import Sums

KERNELS: dict[str, type[Sums]] = {
    "phase": PhaseSums,
    "biphase": BiphaseSums,
    "envelope": EnvelopeSums,
    "orthogonal": OrthogonalSums,
    "modulation": ModulationSums,
    "power": PowerSums,
}
