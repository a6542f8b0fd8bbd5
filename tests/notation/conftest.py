from tests.core.conftest import value_of

__all__ = ["value_of"]
