"""The real command, but writing the result of the mast of six days goes wrong as FAULT says.

Each worker imports this script as it starts, and so has the fault too.
"""

import os
import signal
import time
from pathlib import Path

from windkern._batch import job
from windkern._cli import main

write_draft = job.write_draft


def write_with_fault(dataset, path):
    import resource  # not on Windows, where pytest also collects this file

    fault = os.environ["FAULT"] if dataset.sizes["time"] == 6 * 144 else None
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if fault == "full disk":
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        write_draft(dataset, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    if fault == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "stall" and not Path("stalled").exists():
        os.truncate(path, 1000)
        Path("pid").write_text(str(os.getpid()))
        Path("pid").rename("stalled")
        time.sleep(600)


if "FAULT" in os.environ:
    job.write_draft = write_with_fault

if __name__ == "__main__":
    main()
