"""A strategy as a Graphviz picture: the plan's links, its waits, and its decision points."""

from __future__ import annotations

from collections.abc import Iterator

from strategies.basics.text import number, printable
from strategies.compiling.strategy import Strategy
from strategies.showing.sentences import envelope_lines, window

STYLE = """  rankdir=LR
  graph [fontname=Helvetica, labelloc=t]
  node [fontname=Helvetica, fontsize=11, shape=box, style=rounded]
  edge [fontname=Helvetica, fontsize=10]"""
OBSERVED, WAIT, CHOICE = '"#b45309"', '"#1d4ed8"', '"#047857"'


def to_graphviz(strategy: Strategy) -> str:
    """The text of a DOT file, in which users' names stay text."""
    return "\n".join(["digraph strategy {", STYLE, *(f"  {line}" for line in _statements(strategy)), "}\n"])


def _label(*lines: str, ending: str = "\\n") -> str:
    """Graphviz reads backslashes and entities inside quotes too."""
    escaped = (
        printable(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines
    )
    return 'label="' + "".join(line + ending for line in escaped if line) + '"'


def _statements(strategy: Strategy) -> Iterator[str]:
    plan, rules = strategy.plan, strategy.rules()
    node = {name: f"e{i}" for i, name in enumerate(plan.event_names())}
    observed = {link.end for link in plan.all_links if link.contingent}
    windows = {rule.event: window(rule) for rule in rules}
    promise = "" if strategy.guaranteed else "best effort, not guaranteed"
    yield _label(plan.name or "", f"times in {plan.unit}; the world decides what is dashed", promise)
    for name in node:
        style = f', style="rounded,dashed", color={OBSERVED}' if name in observed else ""
        yield f"{node[name]} [{_label(name, windows.get(name, ''))}{style}]"
    for link in plan.all_links:
        when = (f"if {choice} = {option}" for choice, option in link.when.items())
        text = _label(link.name or "", f"[{number(link.min)}, {number(link.max)}]", *when)
        style = f", style=dashed, color={OBSERVED}" if link.contingent else ""
        yield f"{node[link.start]} -> {node[link.end]} [{text}{style}]"
    for rule in rules:
        for wait in rule.waits:
            text = _label(f"wait for {wait.until},", f"at most {number(wait.delay)}")
            yield f"{node[wait.after]} -> {node[rule.event]} [{text}, color={WAIT}, fontcolor={WAIT}]"
    for i, point in enumerate(strategy.envelopes()):
        lines = [point.choice]
        for envelope in point.options:
            first, *others = (line.replace("`", "") for line in envelope_lines(envelope, plan.unit))
            lines += [f"  {envelope.option}: {first}", *(f"    {line}" for line in others)]
        text = _label(*lines, ending="\\l")
        yield f"c{i} [{text}, shape=note, style=solid, color={CHOICE}, fontcolor={CHOICE}]"
        for event in point.events:
            yield f"{node[event]} -> c{i} [style=dotted, arrowhead=none, color={CHOICE}]"
