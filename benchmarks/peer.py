"""Time one peer on the demonstration record. `studies.py` runs this in the peer's environment.

python peer.py brightwind|openoa SPEEDS.npy RESULT.npy
"""

import sys
import time

import numpy as np
import pandas as pd

HEIGHTS = {"low": 40, "middle": 60, "top": 80}


def main() -> None:
    name, source, target = sys.argv[1:]
    speeds = np.load(source)
    time_axis = pd.date_range("2016-01-01", periods=speeds.shape[1], freq="10min")
    frame = pd.DataFrame(dict(zip(HEIGHTS, speeds, strict=True)), time_axis)
    if name == "brightwind":
        import brightwind

        def work():
            shear = brightwind.Shear.TimeSeries(frame, list(HEIGHTS.values()))
            return shear.apply(frame["top"], 80, 100).reindex(time_axis)
    else:
        from openoa.utils.met_data_processing import compute_shear

        def work():
            return frame["top"] * (100 / 80) ** compute_shear(frame, HEIGHTS)

    work()  # the first call pays for imports
    # One of brightwind's calls takes many seconds.
    turns, calls = (1, 2) if name == "brightwind" else (7, 5)
    seconds = np.empty((turns, calls))
    for turn in np.ndindex(seconds.shape):
        start = time.perf_counter()
        result = work()
        seconds[turn] = time.perf_counter() - start
    np.save(target, np.append(result.to_numpy(float), np.median(seconds.min(axis=1))))


if __name__ == "__main__":
    main()
