"""What every benchmark needs."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def shared_folder() -> Path:
    """The folder of outside decks, PDKs and reference answers."""
    folder = os.environ.get("MEMARCH_SHARED")
    if not folder:
        sys.exit("This benchmark needs outside files: set MEMARCH_SHARED to their folder.")
    return Path(folder).resolve()
