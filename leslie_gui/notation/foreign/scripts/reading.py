"""A script, as the notation's text."""

from leslie_gui.core.errors import InputError
from leslie_gui.notation.foreign.paper.left_sides import restate
from leslie_gui.notation.foreign.rewriting import Edit, Question, Rewriting
from leslie_gui.notation.foreign.scripts.choice import SystemFinder
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Overworked
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.output.writing import Writer
from leslie_gui.notation.foreign.scripts.stated.collecting import Equations, has_equations
from leslie_gui.notation.foreign.scripts.syntax.statements import tree
from leslie_gui.notation.statements import NotationError


def from_script(rewriting: Rewriting, language: Language) -> None:
    size = len(rewriting.text)
    try:
        script = tree(rewriting.text, language)
        if stated := has_equations(script, language):
            equations = Equations(script, language)
            text, notes = equations.text(), equations.notes
        else:
            system = (finder := SystemFinder(language)).system(script)
            writer = Writer(finder, system)
            if not system.kind:
                message = "Does this function give the rate of change, or the next value?"
                raise Question(
                    message, 0, size, {"An ODE": writer.text("ode"), "A map": writer.text("map")}
                )
            text, notes = writer.text(system.kind), finder.notes + writer.notes
    except (Overworked, RecursionError):
        raise NotationError(
            "This is too long or too deep to follow, or it calls itself.", 0, size
        ) from None
    except NotationError:
        raise
    except InputError as error:
        raise NotationError(str(error), 0, size) from None
    rewriting.apply([Edit(0, size, text)])
    if stated:
        restate(rewriting)
    for note in notes:
        rewriting.note(note)
