"""Warnings and errors, in Python's spelling of the parameters."""

import importlib
import inspect
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

IN_MEMORY = "/vsimem/"
"""A recipe names an overlay that is no file by a path that starts like this."""

_REMEDIES = {
    "assign a CRS with gdal_edit.py -a_srs": "give cell_size, or transform and crs",
    "; `broadbrush info` lists its classes": "",
    ", without quotation marks": "",
    "give its path from the recipe's folder": "check the path",
}


class BroadbrushWarning(UserWarning):
    """A reason to doubt a result."""


class UnmetConstraintWarning(BroadbrushWarning):
    """A result does not meet a constraint or a gate. The command line exits with 3 for this."""


def reworded(message: str) -> str:
    """Spells a message's flags as keywords, and drops its lines of a recipe that the user never wrote."""
    message = re.sub(r"^line \d+: ", "", re.sub(re.escape(IN_MEMORY) + r"\d+/", "", message))
    for flags, keywords in _REMEDIES.items():
        message = message.replace(flags, keywords)
    return re.sub(r"(?<![\w/-])--([a-z][a-z-]*)", lambda flag: keyword(flag[1]), message)


def keyword(key: str) -> str:
    """The keyword argument for a flag or a recipe's key."""
    return "class_" if key == "class" else key.replace("-", "_")


@contextmanager
def rewording() -> Iterator[None]:
    """Rewords the errors of the Rust code."""
    try:
        yield
    except (ValueError, FileNotFoundError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (reworded(error.args[0]),)
        raise


def warn(findings: Mapping[str, Any]) -> None:
    """Issues the warnings and the unmet constraints of `findings` at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in findings.get("warnings", ()):
        warnings.warn(reworded(message), BroadbrushWarning, stacklevel=level)
    for constraint in findings.get("constraints", ()):
        if not constraint["met"]:
            message = reworded(f"{keyword(constraint['name'])}: {constraint['detail']}")
            warnings.warn(message, UnmetConstraintWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Imports a module of an extra, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}; install broadbrush[{extra}]") from error
