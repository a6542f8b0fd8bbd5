"""The way into the script reader: `from_script` turns a script into the editor's text.

It takes a Rewriting that holds the script, and changes that:

    rewriting = Rewriting("r <- 2\\ndN <- r * N")
    from_script(rewriting, R)
    rewriting.text      # "dN/dt = r*N\\n\\nr = 2\\n"
"""

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Note
from leslie_gui.notation.foreign.paper.left_sides import restate
from leslie_gui.notation.foreign.rewriting import Edit, Question, Rewriting
from leslie_gui.notation.foreign.scripts.choice import find_system
from leslie_gui.notation.foreign.scripts.evaluation.budget import Overworked
from leslie_gui.notation.foreign.scripts.interpreter import new_interpreter
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.other_equations import refuse_other_equations
from leslie_gui.notation.foreign.scripts.output.selection import select
from leslie_gui.notation.foreign.scripts.output.writing import notes_on_start, write
from leslie_gui.notation.foreign.scripts.stated.collecting import states_equations
from leslie_gui.notation.foreign.scripts.stated.lines import read_stated
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.statements import parse
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics
from leslie_gui.notation.letters import merged_letters
from leslie_gui.notation.statements import NotationError, Span


def from_script(rewriting: Rewriting, language: Language) -> None:
    """Replace the whole text by the model that it holds, and add the notes on that.

    Raises NotationError, which is a Question if the script may be an ODE or a map.
    """
    size = len(rewriting.text)
    try:
        script = parse(rewriting.text, language)
        refuse_other_equations(script, rewriting.text)
        is_stated = states_equations(script, language)
        text, notes = (
            read_stated(script, language) if is_stated else _read_program(script, language)
        )
    except (Overworked, RecursionError):
        message = "This is too long or too deep to follow, or it calls itself."
        raise NotationError(message, 0, size) from None
    except NotationError:
        raise
    except InputError as error:  # which has no place in the text
        raise NotationError(str(error), 0, size) from None
    if is_stated:  # whose names are merged by their normal form, unlike a program's
        names = (Span(rewriting.text[x.start : x.end], x.start) for x in script.find(Kind.NAME))
        notes += merged_letters(names)
    rewriting.apply([Edit(0, size, text)])
    if is_stated:
        restate(rewriting)  # the left sides are still as they were written, as in 2*dx/dt = …
    for note in notes:
        rewriting.add_note(note)


def _read_program(script: Node, language: Language) -> tuple[str, list[Note]]:
    """The text and the notes for a script that computes its model, step by step."""
    interpreter = new_interpreter(language)
    system = find_system(script, interpreter)
    model = select(system, interpreter.quantities, interpreter.top.names)
    if system.dynamics is None:
        message = "Does this function give the rate of change, or the next value?"
        choices = {"An ODE": write(model, Dynamics.ODE), "A map": write(model, Dynamics.MAP)}
        raise Question(message, script.start, script.end, choices)
    return write(model, system.dynamics), interpreter.notes + system.notes + notes_on_start(model)
