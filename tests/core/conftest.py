import pytest

from leslie_gui.core.evaluation import evaluate
from leslie_gui.core.hardening import harden
from leslie_gui.core.parser import parse


@pytest.fixture
def value_of():
    """The value of a text, with every name in it taken as a variable."""
    return lambda text, **values: evaluate(harden([parse(text)], list(values)), values)[0]
