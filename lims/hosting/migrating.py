"""Building an empty database's tables quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from django.db.migrations.state import ProjectState


@contextmanager
def from_nothing() -> Iterator[None]:
    """For each operation Django makes anew every model that it can reach, and through its lab each reaches all.

    A table needs only its own model. Django still makes all anew before each `RunPython`, and at the end.
    Upgrades, which have data to lose, go the usual way.
    """

    def itself(state: Any, app_label: str, model_name: str, delay: bool = False) -> set[tuple[str, str]]:
        state.is_delayed = True
        return {(app_label, model_name)}

    with patch.object(ProjectState, "_find_reload_model", itself):
        yield
