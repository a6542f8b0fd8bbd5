"""Telling an edit of a model from another model, so that saving one never replaces the other."""

from leslie_gui.core.models.definition import Definition

_UNTITLED = Definition(equations={}).name


def could_be_edit(old: Definition, new: Definition) -> bool:
    """Whether editing `old` may have led to `new` without making it another model.

    It is another if its kind changed, if it has new equations under a new name, or if it has
    neither a variable of the old one nor just its parameters. Naming an untitled model is an edit.
    """
    if old.kind != new.kind:
        return False
    formulas_differ = (_right_sides(old), old.functions) != (_right_sides(new), new.functions)
    if formulas_differ and old.name not in (new.name, _UNTITLED):
        return False
    same_parameters = bool(old.parameters) and old.parameters.keys() == new.parameters.keys()
    return same_parameters or not old.equations.keys().isdisjoint(new.equations)


def plainly_same(old: Definition, new: Definition) -> bool:
    """Whether `new`, wherever it came from, is `old` with at most some terms added."""
    before, after = _right_sides(old), _right_sides(new)
    return (
        could_be_edit(old, new)
        and old.functions == new.functions
        and before.keys() == after.keys()
        and all(
            after[name] == side or after[name].startswith((f"{side}+", f"{side}-"))
            for name, side in before.items()
        )
    )


def _right_sides(model: Definition) -> dict[str, str]:
    """The text of each variable's right side, with no white space."""
    return {name: "".join(str(side).split()) for name, side in model.equations.items()}
