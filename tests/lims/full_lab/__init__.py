"""A row of every model, for the walk of outsiders. All that a person typed holds SECRET.

Each module here has a `fill(lab, rows)`, which returns its records by the word that precedes their id in an address.
`programmes` goes first, so that the others can build on its rows.
"""

from importlib import import_module
from pkgutil import iter_modules

MARK = "Zqxwvkj"
# A formula, a tag, quotes and an entity, short enough for any field.
SECRET = f"=<{MARK}>\"'&lt;"


def fill(lab):
    rows = {}
    for name in sorted((module.name for module in iter_modules(__path__)), key=lambda name: name != "programmes"):
        rows |= import_module(f"{__name__}.{name}").fill(lab, rows)
    return rows
