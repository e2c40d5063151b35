"""Quantum convolutional codes for Qiskit: encoders, decoders and noise studies.

>>> import qiskit_qcc as qcc
>>> qcc.catalog.get("ot-5-1-2").stream(frames=20)
<Stream [[102, 20]]: 20 frames, terminated, encoder='auto', connectivity='all'>
"""

import lazy_loader

__version__ = "0.4.0"

# The public names are listed in __init__.pyi. Each is imported when it is first used, because
# every transpile() on the machine imports this package for its plugin.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
