"""How a message can fail to go."""

from typing import NamedTuple


class NotTaken(Exception):
    """It reached nobody. If the server ``is_down``, no other message will either."""

    def __init__(self, cause: str, is_down: bool) -> None:
        super().__init__(cause)
        self.is_down = is_down


class Refusal(NamedTuple):
    """Of one recipient. Unless it ``is_final``, the server has asked us to try again."""

    cause: str
    is_final: bool
