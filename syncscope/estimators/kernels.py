"""The sums behind each `kernel` name in the table of measures."""

from syncscope.estimators.envelope import EnvelopeSums, OrthogonalSums, PowerSums
from syncscope.estimators.information import InformationSums
from syncscope.estimators.lag import LagSums
from syncscope.estimators.modulation import ModulationSums
from syncscope.estimators.phase import BiphaseSums, CrossSums, PhaseSums
from syncscope.estimators.sums import Sums

KERNELS: dict[str, type[Sums]] = {
    "phase": PhaseSums,
    "cross": CrossSums,
    "lag": LagSums,
    "information": InformationSums,
    "biphase": BiphaseSums,
    "envelope": EnvelopeSums,
    "orthogonal": OrthogonalSums,
    "modulation": ModulationSums,
    "power": PowerSums,
}
