from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.geometry.basis_pursuit import nn_bp
from owc_core.geometry.partition import Partition, partition_cone
from owc_core import paper
