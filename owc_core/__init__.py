"""Capacity of MIMO optical wireless channels under an average-power constraint.

The public names are those in `__all__`, with the modules `plots`, `notebook` and `explorer`.
To read the paper in code, start with `as_printed`.
"""

from typing import TYPE_CHECKING, Any

from owc_core import as_printed, paper
from owc_core._support.checks import ConvergenceWarning
from owc_core.bounds.compound import sample_compound_exponential
from owc_core.bounds.earlier.prior import PriorBounds, prior_bounds
from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.channels.ergodic import ErgodicBounds, ergodic_bounds
from owc_core.channels.fso import FsoLink
from owc_core.channels.line_of_sight import los_channel
from owc_core.cone.basis_pursuit import nn_bp
from owc_core.cone.partition import Partition, partition_cone
from owc_core.extras.capacity.entry import Capacity, capacity
from owc_core.extras.capacity.inputs import InputDistribution
from owc_core.extras.channel_files.files import read_channel
from owc_core.extras.dispersive import dispersive_capacity
from owc_core.extras.ergodic_capacity import ErgodicCapacity, ergodic_capacity
from owc_core.extras.link_budget import link_snr_db
from owc_core.extras.outage import OutageBounds, outage_bounds
from owc_core.extras.reflections import room_channel
from owc_core.extras.schemes.constellations import InformationRate, information_rate, pam_symbols
from owc_core.extras.schemes.ofdm import OfdmRate, ofdm_rate

if TYPE_CHECKING:
    from owc_core.plots import plot

__version__ = "0.3.0"

__all__ = [
    "Capacity",
    "CapacityBounds",
    "ConvergenceWarning",
    "ErgodicBounds",
    "ErgodicCapacity",
    "FsoLink",
    "InformationRate",
    "InputDistribution",
    "OfdmRate",
    "OutageBounds",
    "Partition",
    "PriorBounds",
    "as_printed",
    "capacity",
    "capacity_bounds",
    "dispersive_capacity",
    "ergodic_bounds",
    "ergodic_capacity",
    "information_rate",
    "link_snr_db",
    "los_channel",
    "nn_bp",
    "ofdm_rate",
    "outage_bounds",
    "pam_symbols",
    "paper",
    "partition_cone",
    "plot",
    "prior_bounds",
    "read_channel",
    "room_channel",
    "sample_compound_exponential",
]


def __getattr__(name: str) -> Any:
    # matplotlib is slow to load, so it waits until a figure is wanted.
    if name == "plot":
        from owc_core.plots import plot

        return plot
    raise AttributeError(f"module 'owc_core' has no attribute {name!r}")
