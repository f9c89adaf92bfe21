"""Why an option was taken, in a sentence for the log."""

from __future__ import annotations

from dispatcher.core.actions import StepKind
from dispatcher.core.foresight import Forgone
from strategies.basics.text import listed, number, quoted
from strategies.envelopes.tiers import grains_per_reward
from strategies.networks.network import Network
from strategies.plan.model import Plan

MOST_NAMED = 3


def reason_for(rewards: dict[str, float], taken: str, kind: int) -> str:
    """Why `taken` is the option of a choice with these rewards, when each choice is made on its own."""
    if kind == StepKind.CHOSE_NEAREST:
        return "no option is safe any more, and this one is nearest"
    ranking = sorted(rewards, key=lambda option: -rewards[option])
    if not (better := ranking[: ranking.index(taken)]):
        return "the preferred option is safe"
    names = (
        listed(map(quoted, better)) if len(better) <= MOST_NAMED else f"the {len(better)} preferred options"
    )
    return f"it is safe, and {names} {'is' if len(better) == 1 else 'are'} not"


def reason_of_total(plan: Plan, network: Network, choice: int, forgone: Forgone) -> str:
    """Why a better option that was safe is passed over."""
    names, choices = list(plan.choices), network.choices
    option = quoted(list(plan.choices[names[choice]].options)[forgone.option])

    def earned(picks: dict[int, int], other: int) -> float:
        return choices[other].rewards[picks[other]] if other in picks else 0.0

    saved = [c for c in forgone.here if earned(forgone.here, c) > earned(forgone.there, c)]
    saved.sort(key=lambda c: earned(forgone.there, c) - earned(forgone.here, c))
    text = f"gives up {option}" if earned(forgone.here, choice) else f"skips {quoted(names[choice])}"
    if saved:
        later = listed(quoted(names[c]) for c in saved[:MOST_NAMED])
        text += f", so that {later} {'stays' if len(saved) == 1 else 'stay'} sure"
    richer, poorer = (
        number(total / grains_per_reward(choices)) for total in (forgone.richer, forgone.poorer)
    )
    return f"{text}: {richer} from here on, against {poorer} with {option}"
