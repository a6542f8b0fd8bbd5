"""The built-in models, which are ordinary model files."""

from functools import cache

from leslie_gui.core.models.definition import Definition, definition_from_toml
from leslie_gui.core.resources import RESOURCES

GROUPS = ("One species", "Competition", "Predator and prey", "Epidemics", "Maps")


@cache
def catalogue() -> dict[str, Definition]:
    """Definitions by id, group by group."""
    found = {
        path.stem: definition_from_toml(path.read_text(encoding="utf-8"), path.stem)
        for path in (RESOURCES / "models").glob("*.toml")
    }
    return dict(sorted(found.items(), key=lambda item: (GROUPS.index(item[1].group), item[0])))
