"""The kinds of move in the game. A strategy file stores their numbers, so those never change."""

from enum import IntEnum

NOW = -1  # This stands in place of an event, for the present moment.


class MoveKind(IntEnum):
    """Who moves, and whether an event happens."""

    ARRIVE = 0  # The world ends a contingent link, or the run begins.
    EXECUTE = 1
    FINISH = 2  # Options are taken that leave nothing to do.
    COMMIT = 3  # Options are taken ahead of their decision point, which may then wait for them.
