"""The one exception that is meant for users' eyes."""


class Refusal(Exception):
    """Input or an action is refused. The message names the cause and the place, and says what to do.

    `field` names the form field or JSON key at fault, where there is one.
    """

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
