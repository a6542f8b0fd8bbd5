"""The order of a session's names, which JSON's keys cannot be trusted to keep.

Seno's scheme updates the variables in turn, so their order is part of the model. The other orders
are those of columns and sliders.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec.structs import replace

from leslie_gui.core.errors import InputError, in_words, suggestion
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition, Stored
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Session

T = TypeVar("T")

# As every version-1 file had them, until another program rewrote it.
_WRITTEN = ["format", "version", "model", "parameters", "starts", "schemes", "h", "steps"]
_REORDERED = "This session's keys are not in the order in which Leslie wrote them"


class Order(Stored, frozen=True):
    """Names that a list leaves out come after it, alphabetically. No variable may be left out."""

    variables: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    auxiliary: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()


def order_of(model: Definition, counts: Iterable[str] = ()) -> Order:
    tables: list[Iterable[str]] = [
        model.equations,
        model.parameters,
        model.functions,
        model.auxiliary,
    ]
    return Order(*(tuple(names) for names in (*tables, counts)))


def in_order(session: Session, order: Order, starts: Sequence[Mapping[str, float]]) -> Session:
    """The session with its tables in this order, and with these starts."""
    model, data = session.definition, session.data
    equations = _listed(model.equations, order.variables, "variables")
    if len(equations) > max(len(order.variables), 1):
        raise InputError(f"Under 'order.variables', list all of {in_words(equations)}.")
    for start in starts:
        if start.keys() != equations.keys():
            raise InputError(f"A start needs a number for each of {', '.join(equations)}, only.")
    model = replace(
        model,
        equations=equations,
        parameters=_listed(model.parameters, order.parameters, "parameters"),
        functions=_listed(model.functions, order.functions, "functions"),
        auxiliary=_listed(model.auxiliary, order.auxiliary, "auxiliary"),
        initial=_sorted(model.initial, equations),
        rates=_sorted(model.rates, equations),
        solution=_sorted(model.solution, equations),
    )
    return session.replace(
        definition=model,
        parameters=_sorted(session.parameters, model.parameters),
        starts=tuple(tuple(start[name] for name in equations) for start in starts),
        data=data and replace(data, counts=_listed(data.counts, order.counts, "counts")),
    )


def _sorted(table: Mapping[str, T], first: Iterable[str]) -> dict[str, T]:
    return {name: table[name] for name in (*first, *sorted(table)) if name in table}


def _listed(table: Mapping[str, T], names: Sequence[str], key: str) -> dict[str, T]:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"'{name}' is under 'order.{key}' twice. Remove one.")
        if name not in table:
            remedy = suggestion(name, table)
            raise InputError(f"'{name}', under 'order.{key}', is not in the session. {remedy}")
    return _sorted(table, names)


def order_of_version_1(session: Session, keys: Iterable[str]) -> tuple[Order, tuple[Note, ...]]:
    """The order that a version-1 file was saved with, and a note if that is not plain to see.

    Its starts are bare lists in the order of the equations, which is lost if its `keys` were moved.
    """
    model = session.definition
    order = order_of(model, session.data.counts if session.data else ())
    if [key for key in keys if key in _WRITTEN] == _WRITTEN:
        # Were only the equations moved, the first start would still read like `initial`.
        moved = session.starts[0] == tuple(model.initial.values()) != session.model.start
        return order, (_doubt(session),) if moved else ()
    unsure: list[str] = []
    if original := _original(model):
        found, evidence = order_of(original), "the built-in model of its name"
    elif sorted(session.starts[0]) == sorted(session.model.start):
        variables, unsure = _placed(session)
        found, evidence = replace(order, variables=variables), "the model's own start"
    else:
        return order, (_doubt(session),) if len(order.variables) > 1 else ()
    found = replace(found, counts=tuple(x for x in found.variables if x in order.counts))
    if found.variables == order.variables and not unsure:
        return found, ()
    note = f"{_REORDERED}. Its variables are read as {', '.join(found.variables)}, from {evidence}."
    if unsure:
        note += (
            f" That does not show the order of {in_words(unsure)}, on which Seno's scheme and any "
            "further starts depend. Check it."
        )
    return found, (Note(NoteKind.ASSUMPTION, note),)


def _original(model: Definition) -> Definition | None:
    """The built-in model that this is. A copy whose equations a user moved has another name."""

    def content(of: Definition) -> tuple[object, ...]:
        return of.name, of.equations, set(of.parameters), set(of.functions), set(of.auxiliary)

    return next((known for known in catalogue().values() if content(known) == content(model)), None)


def _placed(session: Session) -> tuple[tuple[str, ...], list[str]]:
    """The order in which the first start is the model's own, and the names that tie for a place."""
    own = dict(zip(session.model.variables, session.model.start, strict=True))
    waiting = {x: [name for name in own if own[name] == x] for x in own.values()}
    tied = [name for name in own if len(waiting[own[name]]) > 1]
    return tuple(waiting[x].pop(0) for x in session.starts[0]), tied


def _doubt(session: Session) -> Note:
    pairs = zip(session.model.variables, session.starts[0], strict=True)
    return Note(
        NoteKind.ASSUMPTION,
        f"{_REORDERED}, so its starts may be swapped, and with them the order of Seno's scheme. "
        f"The first is read as {', '.join(f'{name} = {x:g}' for name, x in pairs)}. Check it.",
    )
