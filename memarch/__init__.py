"""Yield, blame and repair of whole memories, from rare-event runs of one critical path."""

import lazy_loader

# The public names stand in __init__.pyi. They load on first use, so that `--help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
