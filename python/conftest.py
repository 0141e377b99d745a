"""The names that the examples in docstrings take as given."""

from pathlib import Path

import numpy as np
import pytest

import broadbrush


@pytest.fixture(autouse=True)
def _examples(doctest_namespace, monkeypatch):
    doctest_namespace.update(np=np, broadbrush=broadbrush)
    monkeypatch.chdir(Path(__file__).parent.parent)
