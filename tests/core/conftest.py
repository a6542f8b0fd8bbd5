import pytest

from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.stable_forms import stable_forms


@pytest.fixture
def value_of():
    """The value of a text, with every name in it taken as a variable."""
    return lambda text, **values: evaluate(stable_forms([parse(text)], list(values)), values)[0]
