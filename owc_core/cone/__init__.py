"""The image cone: its rank, its partition and the least-power input."""
