"""Fit messages to a broker that limits their size."""

from __future__ import annotations

from pydantic_core import to_json

from dispatcher.protocol import messages
from strategies.basics.text import quoted
from strategies.plan.contents import payload_of, units_of
from strategies.plan.model import Plan

BARE_COMMAND, BARE_STATUS = 280, 480  # They have no more bytes than these without their names and payloads.


def shortened(message: messages.Outgoing, most: int) -> bytes:
    """The message in at most so many bytes, as far as it has something to spare. The newest is kept."""
    if isinstance(message, messages.Status):
        message = message.model_copy(update={"shortened": True})
        spare = [
            "reasons",
            "next",
            "done",
            "units",
            "amendments",
            "choices",
            "outcomes",
            "awaiting",
            "reason",
            "message",
        ]
    else:
        spare = ["message", "event"] if isinstance(message, messages.Alarm) else ["reason"]
    # The plant needs to see the last few events in `done`, so a first round leaves some of everything.
    for least in (4, 0):
        for key in spare:
            while (
                len(payload := message.encode()) > most
                and len(value := getattr(message, key, "") or "") > least
            ):
                keep = max(min(len(value) * most // len(payload), len(value) * 3 // 4), least)
                if isinstance(value, str) and least and keep < 80:
                    break
                less = (
                    dict(list(value.items())[len(value) - keep :])
                    if isinstance(value, dict)
                    else value[:keep]
                )
                message = message.model_copy(update={key: less})
    return message.encode()


def too_large(plan: Plan, most: int | None) -> str | None:
    """Why a command of this plan would not fit into a message of so many bytes, or None if all do."""
    if most is None:
        return None
    observed = {link.end for link in plan.all_links if link.contingent and not link.when}
    units: dict[str, dict[str, list[str]]] = {}
    for link in plan.all_links:
        for resource, count in link.uses.items():
            longest = sorted(units_of(plan, resource), key=len, reverse=True)[:count]
            units.setdefault(link.start, {}).setdefault(resource, []).extend(longest)
    sizes = {
        e: len(to_json([e, payload_of(plan, e), units.get(e)]))
        for e in plan.event_names()
        if e not in observed
    }
    sizes |= {name: len(to_json([name, max(c.options, key=len)])) for name, c in plan.choices.items()}
    name = max(sizes, key=sizes.__getitem__)
    if (size := max(sizes[name] + BARE_COMMAND, BARE_STATUS)) <= most:
        return None
    what = f"the command for {quoted(name)}" if size > BARE_STATUS else "a status"
    remedy = "Shorten the payload, or raise that limit."
    return f"{what} may have {size:,} bytes, and the broker takes {most:,}. {remedy}"
