"""A model as the text that the editor shows."""

from collections.abc import Mapping

from leslie_gui.core.models.definition import Definition, OwnScheme, Parameter
from leslie_gui.core.models.functions import parse_signature
from leslie_gui.core.models.model import Model, compile_model
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.notation.statements import one_line


def write_notation(definition: Definition) -> str:
    """The model as text. Reading it with `definition` as the base gives the same model."""
    model = compile_model(definition)
    index = "t" if "n" in (*model.variables, *model.parameters, *model.helpers) else "n"
    properties = {
        "invariant": definition.invariant,
        "signed": "yes" if definition.signed else "",
        "description": definition.description,
        "source": definition.source,
    }
    paragraphs = [
        _lines(f"{{}}({index}+1)" if model.is_map else "d{}/dt", definition.equations),
        [f"{_helper(model, key)} = {_flat(body)}" for key, body in definition.functions.items()],
        [parameter_line(name, entry) for name, entry in model.parameters.items()],
        _lines("{}(0)", definition.initial),
        _lines("rate {}", definition.rates)
        + _lines("solution {}", definition.solution)
        + _lines("aux {}", definition.auxiliary),
        *([scheme_text(name, scheme)] for name, scheme in definition.schemes.items()),
        [f"{key}: {_flat(value)}" for key, value in properties.items() if value],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def scheme_text(name: str, scheme: OwnScheme) -> str:
    # A line that starts with a sign would be read as the rest of the one before.
    equations = (
        f"0 {line}" if line.startswith(("-", "+", "−")) else line
        for line in map(_flat, scheme.equations)
    )
    return "\n  ".join([f"scheme {name}:", *equations, *_lines("where {}", scheme.where)])


def parameter_line(name: str, entry: Parameter) -> str:
    line = f"{name} = {format_number(entry.value)}"
    if entry.min is not None or entry.max is not None:
        low, high = ("" if end is None else format_number(end) for end in (entry.min, entry.max))
        line += f" in [{low}, {high}]"
    return f"{line}  # {_flat(entry.meaning)}" if entry.meaning else line


def _lines(left: str, table: Mapping[str, str | float]) -> list[str]:
    """A line for each entry, whose name goes in the {} of `left`."""
    return [f"{left.format(name)} = {_flat(value)}" for name, value in table.items()]


def _helper(model: Model, key: str) -> str:
    """A helper's left side. A constant is marked `fixed`, or it would read back as a parameter."""
    helper = model.helpers[parse_signature(key)[0]]
    return key if helper.arguments or helper.body.symbols - {"pi"} else f"fixed {key}"


def _flat(value: str | float) -> str:
    return one_line(value) if isinstance(value, str) else format_number(value)
