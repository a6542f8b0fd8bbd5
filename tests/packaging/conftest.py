from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    """Import a script of packaging/, which is not a package."""
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return __import__
