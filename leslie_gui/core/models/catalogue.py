"""The built-in models, which are ordinary model files."""

from functools import cache

from leslie_gui.core.models.definition import Definition, definition_from_toml
from leslie_gui.core.resources import RESOURCES

GROUPS = ("One species", "Competition", "Predator and prey", "Epidemics", "Maps")


@cache
def catalogue() -> dict[str, Definition]:
    """Definitions by id, group by group."""
    definitions = {
        path.stem: definition_from_toml(path.read_text(encoding="utf-8"), path.stem)
        for path in (RESOURCES / "models").glob("*.toml")
    }
    ids = sorted(definitions, key=lambda key: (GROUPS.index(definitions[key].group), key))
    return {key: definitions[key] for key in ids}
