"""Notes that hold for many sensors, said once."""

from windkern._io.core.recording import Notes
from windkern._model.errors import listed


class Remarks:
    """Gathers, for each remark, the sensors that it is about."""

    def __init__(self) -> None:
        self._sensors: dict[tuple[str, bool], dict[str, None]] = {}

    def add(self, sensor: str, remark: str, *, is_doubtful: bool = False) -> None:
        """Keep a remark. A doubtful one is a warning too."""
        self._sensors.setdefault((remark, is_doubtful), {})[sensor] = None

    def pass_to(self, notes: Notes) -> None:
        """Write a line for each remark."""
        for (remark, is_doubtful), sensors in self._sensors.items():
            line = f"{listed(sensors, 12)}: {remark}."
            if is_doubtful:
                notes.warn("check", "metadata_doubtful", line)
            else:
                notes.add(line)
