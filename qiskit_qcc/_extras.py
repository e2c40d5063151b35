"""Importing the packages that only some features need."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import ``module``, or say which extra of this package brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ModuleNotFoundError(
            f"this needs {module}, which comes with the extra [{extra}]: "
            f'run pip install ".[{extra}]" in a clone of qiskit-qcc',
            name=module,
        ) from error
