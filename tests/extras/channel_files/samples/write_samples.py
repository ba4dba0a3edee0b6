"""Writes the samples named pandas_*. It needs PyTables."""

import numpy as np
import pandas as pd

if __name__ == "__main__":
    H = np.array([[5, 3, 2, 1], [1, 2, 4, 6]]) * 1e-6
    frame = pd.DataFrame(H, index=["near", "far"]).add_prefix("LED")
    frame.to_hdf("pandas_frame.h5", key="gains", mode="w")
    frame.assign(count=[1, 2]).to_hdf("pandas_mixed.h5", key="mixed", mode="w")
    frame.assign(x=[0.5, 1.5]).to_hdf("pandas_mixed.h5", key="placed")
