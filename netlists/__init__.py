"""SPICE decks, the variation of their devices, and the ngspice workers that run them."""

import lazy_loader

# The public names stand in __init__.pyi and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
