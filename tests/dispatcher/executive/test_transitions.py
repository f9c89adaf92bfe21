"""Each cell of the table of transitions."""

import pytest

from dispatcher.executive.transitions import TRANSITIONS, effect_of
from dispatcher.protocol import messages
from support.desk import ERRAND, play

START, PAUSE, ABORT = ({"kind": kind} for kind in ("start", "pause", "abort"))
MESSAGES = {
    "observe": {"event": "b"},
    "confirm": {"kind": "confirm", "seq": 1, "time": 0},
    "resend": {"kind": "resend", "from": 1},
    "notice": {"kind": "notice", "message": "low battery"},
    "amend": {"kind": "amend", "id": "1", "set": {"deadline": {"max": 50}}},
} | {kind: {"kind": kind} for kind in ("start", "pause", "resume", "abort")}
# What the message leads to in each phase: a change of the status, an alarm, or a command.
EXPECTED = {
    "observe": ("unexpected-event", "done", "done", ""),
    "confirm": ("bad-message", "confirmed", "confirmed", ""),
    "resend": ("", "command", "command", ""),
    "notice": ("plant", "plant", "plant", ""),
    "start": ("state", "", "", ""),
    "pause": ("bad-message", "paused", "", ""),
    "resume": ("bad-message", "", "paused", ""),
    "amend": ("amended", "amended", "amended", "refused"),
    "abort": ("state", "state", "state", ""),
}
PHASES = {
    "waiting": [],
    "running": [(0.001, START)],
    "paused": [(0.001, START), (1, PAUSE)],
    "ended": [(0.001, START)],
}


@pytest.mark.parametrize(("phase", "kind"), TRANSITIONS)
def test_a_transition(phase, kind):
    looks = []

    def look(desk):
        looks.append((desk.executive.status(), len(desk.alarms), len(desk.commands)))

    def say(desk):
        if phase == "ended":
            desk.gives_receipts = False  # This keeps the executive there.
            desk.act(ABORT)
        look(desk)
        desk.act(MESSAGES[kind])

    desk = play(ERRAND, *PHASES[phase], (12, say), (12.01, look), (12.02, ABORT), wait_for_start=True)
    if len(looks) == 1:  # The run was over before the second look.
        look(desk)
    (before, alarms, commands), (after, more_alarms, more_commands) = looks
    effects = [key for key in ("state", "paused", "done") if before[key] != after[key]]
    effects += [name for name, _ in desk.alarms[alarms:more_alarms]] + ["command"] * (
        more_commands > commands
    )
    effects += ["confirmed"] * desk.trace["confirmed"] * (kind == "confirm" and commands > 0)
    expected = EXPECTED[kind][list(PHASES).index(phase)]
    assert expected in effects if expected else not effects


def test_every_kind_of_message_has_a_row_and_any_other_is_an_error():
    kinds = {"observe", *messages.CONTROL.json_schema()["discriminator"]["mapping"]}
    assert kinds == {kind for _, kind in TRANSITIONS}
    with pytest.raises(LookupError, match="no transition"):
        effect_of("running", "dance")
