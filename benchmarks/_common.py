"""What every benchmark needs."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from examples.papers import print_table

__all__ = ["print_table", "shared_folder", "timed"]
T = TypeVar("T")


def timed(job: Callable[..., T], *arguments: object, **options: object) -> tuple[T, float]:
    start = time.perf_counter()
    return job(*arguments, **options), time.perf_counter() - start


def shared_folder() -> Path:
    """The folder of outside decks, PDKs and reference answers."""
    folder = os.environ.get("MEMARCH_SHARED")
    if not folder:
        sys.exit("This benchmark needs outside files: set MEMARCH_SHARED to their folder.")
    return Path(folder).resolve()
