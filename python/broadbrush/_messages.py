"""Warnings, and errors about missing packages."""

import importlib
import inspect
import warnings
from collections.abc import Mapping
from typing import Any


class BroadbrushWarning(UserWarning):
    """A reason to doubt a result."""


class UnmetConstraintWarning(BroadbrushWarning):
    """A result does not meet a constraint or a gate. The command line exits with 3 for this."""


def keyword(key: str) -> str:
    """The keyword argument for a flag or a recipe's key."""
    return f"{key}_" if key in ("class", "with") else key.replace("-", "_")


def warn(findings: Mapping[str, Any]) -> None:
    """Issues the warnings and the unmet constraints of `findings` at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in findings.get("warnings", ()):
        warnings.warn(message, BroadbrushWarning, stacklevel=level)
    for constraint in findings.get("constraints", ()):
        if not constraint["met"]:
            message = f"{keyword(constraint['name'])}: {constraint['detail']}"
            warnings.warn(message, UnmetConstraintWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Imports a module of an extra, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}; install broadbrush[{extra}]") from error
