"""The Scope in which a node is evaluated: the names in sight, and what the node lies within.

An assignment changes `names`, in their innermost layer only:

    inner = scope.child()
    inner.names["r"] = ONE      # scope.names has no r
"""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from leslie_gui.notation.foreign.scripts.evaluation.values import Names, Value
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

_MODULES = ("np", "numpy", "math", "scipy", "sp", "integrate", "spi", "jnp", "pl", "pylab", "Base")


@dataclass(frozen=True)
class Scope:
    """A function that is called gets other `names`, and inherits the rest from its caller."""

    names: Names = field(default_factory=ChainMap)
    # The items of R's named vectors, for names that are otherwise unknown. They are set only when
    # no solver says which vectors the model's function is given.
    fields: Mapping[str, Value] = field(default_factory=dict)
    in_model: bool = False  # within the model's function, where every statement may matter
    in_map: bool = False  # within the loop that is being read as a map
    in_branch: bool = False  # within a branch of an `if`

    @property
    def is_top_level(self) -> bool:
        """Whether the names are the script's outermost."""
        return len(self.names.maps) == 1

    @property
    def local_names(self) -> Mapping[str, Value]:
        """The innermost layer of names."""
        return self.names.maps[0]

    def child(self, local_names: dict[str, Value] | None = None) -> "Scope":
        """This scope with one more layer of names."""
        return replace(self, names=self.names.new_child(local_names))

    def is_module(self, node: Node) -> bool:
        """Whether `node` is a library such as np or scipy.integrate, and no name of the script."""
        while node.kind is Kind.FIELD:
            node = node.parts[0]
        return node.text in _MODULES and node.text not in self.names
