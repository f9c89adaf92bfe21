"""The kinds of move in the game. A strategy file stores their numbers, so those never change."""

from enum import IntEnum

NOW = -1  # Stands in place of an event, for the present moment.


class MoveKind(IntEnum):
    ARRIVE = 0  # the world ends a contingent link, or the run begins
    EXECUTE = 1
    FINISH = 2  # options are taken that leave nothing to do
    COMMIT = 3  # options are taken ahead of their decision point, which may then wait for them
