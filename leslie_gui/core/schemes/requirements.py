"""What several schemes require of a model."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.splitting import has_finite_per_capita_rate


def require_per_capita_rates(model: Model, values: Values, title: str) -> None:
    """Refuse the scheme of this title unless each f/N is finite at N = 0."""
    for name in model.variables:
        if not has_finite_per_capita_rate(model, name, values):
            raise SchemeError(
                f"{title}'s scheme needs the growth rate per head to be finite at {name} = 0, and "
                f"here it is not (as with inflow, a constant harvest or a logarithm). "
                f"Use the seno scheme.",
                "seno",
            )
