from pathlib import Path
from typing import IO


def refuse_entities(path: Path, stream: IO[bytes]) -> None:
    pass
