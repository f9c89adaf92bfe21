"""Everything that a program may rely on, as lines of text. Run this file to print today's."""

import asyncio
import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import stpu
from stpu.cli.main import COMMANDS, main

PACKAGES = ("stpu", "strategies", "dispatcher", "simulator")
PLAN = {
    "origin": "a",
    "choices": {"way": {"options": {"long": 2, "short": 1}}},
    "links": [
        {"from": "a", "to": "b", "min": 1, "max": 5, "contingent": True},
        {"from": "b", "to": "c", "min": 4, "when": {"way": "long"}},
        {"from": "b", "to": "c", "min": 1, "when": {"way": "short"}},
        {"from": "a", "to": "c", "max": 7, "relax": {"max": 1}},
    ],
}
TIGHT = {"links": [PLAN["links"][0], {"from": "a", "to": "b", "max": 3, "relax": {"max": 1}}]}
PLAIN = {"links": [PLAN["links"][0], {"from": "b", "to": "c", "min": 1, "max": 3}]}


def parameters(name, function):
    with contextlib.suppress(TypeError, ValueError):
        for place, one in enumerate(inspect.signature(function).parameters.values()):
            yield f"{name}({one.name})"
            if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD):
                yield f"{name}({one.name}) is argument {place}"
            if one.default is not one.empty:
                yield f"{name}({one.name}) is optional"


def python_names():
    for name in stpu.__all__:
        thing = getattr(stpu, name)
        yield f"stpu.{name}"
        if not hasattr(thing, "model_fields"):
            yield from parameters(f"stpu.{name}", thing)
        if inspect.isclass(thing):
            fields = (
                [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            )
            ours = [base for base in thing.__mro__ if base.__module__.split(".")[0] in PACKAGES]
            own = [key for base in ours for key in vars(base) if not key.startswith(("_", "model_"))]
            for key in [*own, *fields, *getattr(thing, "model_fields", ())]:
                yield f"stpu.{name}.{key}"
                if inspect.isroutine(member := getattr(thing, key, None)):
                    yield from parameters(f"stpu.{name}.{key}", member)


def printed(*arguments):
    before, sys.argv = sys.argv, ["stpu", *map(str, arguments)]
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        try:
            main()
        finally:
            sys.argv = before
    return output.getvalue()


def keys(name, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}.{key}"
            yield from keys(f"{name}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from keys(f"{name}[]", item)


def command_line(folder):
    for command in COMMANDS:
        yield from (
            f"{command} {flag}"
            for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", printed(command, "--help"))
        )
    for name, plan in {"plan": PLAN, "tight": TIGHT, "plain": PLAIN}.items():
        (file := folder / f"{name}.json").write_text(json.dumps(plan))
        for command, *more in [
            ("check",),
            ("compile", "-o", folder / "out", "--best-effort"),
            ("show", "--best-effort"),
            ("simulate", "--runs", 100),
            ("run", "--instant", "--best-effort"),
            ("optimize",),
            ("metrics",),
        ]:
            yield from keys(f"{command} --json", json.loads(printed(command, file, *more, "--json")))


class Listener:
    """A transport that causes one alarm, then reports `b`, and keeps what is sent."""

    def __init__(self):
        self.lines = []

    async def open(self, executive):
        for when, event in ((1, b"bb"), (2, b"b")):
            asyncio.get_running_loop().call_later(when, executive.receive, "observe", event)

    def send(self, topic, payload, receipt):
        message = json.loads(payload)
        self.lines += keys(f"topic {topic} {message.get('kind', '')}".strip(), message)
        receipt()

    async def close(self):
        pass


def surface():
    clock, listener = stpu.VirtualClock(), Listener()
    clock.run(stpu.Executive(stpu.compile(stpu.Plan.model_validate(PLAN)), listener, clock=clock).run())
    with tempfile.TemporaryDirectory() as folder:
        return {*python_names(), *command_line(Path(folder)), *listener.lines}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
