"""The methods of lists and dicts, most of which change the list that a name stands for.

Each takes the Scope, and assigns the changed list to its name there:

    xs.append(2)       # in the scope, xs is now one item longer
    p.update(r=3)      # and p has r = 3
"""

from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import SeriesAccess
from leslie_gui.notation.foreign.scripts.evaluation.sharing import change_in_place
from leslie_gui.notation.foreign.scripts.evaluation.values import Series, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import joined
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.statements import NotationError

_UNCHANGING = ("copy", "values", "tolist")
_CHANGING = ("update", "extend", "insert", "pop", "fill", "reverse", "sort")


class Methods:
    def __init__(
        self, evaluator: Evaluator, quantities: Quantities, series: SeriesAccess, language: Language
    ) -> None:
        self._language = language
        self._evaluator = evaluator
        self._quantities = quantities
        self._series = series

    def append(self, name: str, item: Node, scope: Scope) -> None:
        """Append the value of `item` to `name`. If that fails, the name stands for the error."""
        whole = scope.names.get(name)
        value = self._evaluator.attempt(item, scope)
        if isinstance(whole, Vector):
            change_in_place(name, whole.with_item(len(whole.items), value), scope, self._language)
        elif isinstance(whole, Series):
            try:
                scope.names[name] = self._series.with_appended(whole, value, item)
            except NotationError as error:
                scope.names[name] = error
        else:
            scope.names[name] = item.error(f"{name} is no list.")

    def call(self, method: Node, owner: Vector, args: Vector, scope: Scope) -> Value:
        """The result of any method but append. `method` is the FIELD p.update, and `owner` is p."""
        if method.text in _UNCHANGING:
            return owner.identity.refusal or owner.copied()
        name = method.parts[0].text
        changes = joined(args)
        if method.text == "update" and all(changes.names):
            for key, item in changes.named_items():
                owner = owner.with_item(key, item)
            change_in_place(name, self._quantities.assigned(name, owner), scope, self._language)
            return None
        error = method.error(f"The method {method.text} cannot be read.")
        if method.text in _CHANGING:
            change_in_place(name, error, scope, self._language)  # its old value would be wrong
        raise error
