"""What a model declares that it is, and which models each analysis accepts.

An analysis lists the traits that it can handle and refuses any other. So a new trait is refused
everywhere until an analysis is taught about it, and is never ignored in silence.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

from leslie_gui.core.errors import NotApplicable


class Trait(Enum):
    """Each value completes the sentence "The model …"."""

    ODE = "is an ODE"
    MAP = "is a map"
    FORCED = "depends on time"


class Declared(Protocol):
    """The part of a model that an analysis looks at before it begins."""

    @property
    def name(self) -> str: ...

    @property
    def traits(self) -> tuple[Trait, ...]: ...


@dataclass(frozen=True)
class Domain:
    """The models to which one analysis applies: those whose every trait is `accepted`.

    `analysis` is its name at the start of a sentence. `reasons` may give a better message for a
    trait that is refused, in which {model} stands for the model's name.
    """

    analysis: str
    accepted: Collection[Trait]
    reasons: Mapping[Trait, str] = field(default_factory=dict)

    def accepts(self, model: Declared) -> bool:
        return self.refusal(model) is None

    def refusal(self, model: Declared) -> NotApplicable | None:
        """The error for the model's first trait that is not accepted; None if all are."""
        for trait in model.traits:
            if trait not in self.accepted:
                usual = f"{self.analysis} does not apply, since {{model}} {trait.value}."
                return NotApplicable(self.reasons.get(trait, usual).format(model=model.name))
        return None

    def require(self, model: Declared) -> None:
        """Raise NotApplicable unless the model is accepted."""
        if refusal := self.refusal(model):
            raise refusal
