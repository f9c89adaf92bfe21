"""PDDL files and a planner's output, as unified-planning's problem and the steps of a plan."""

from __future__ import annotations

import importlib.util
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from strategies.basics.errors import PlanError
from strategies.basics.files import FilePath
from strategies.basics.text import counted, printable, quoted, suggestion
from strategies.formats.common.decoding import decode
from strategies.formats.common.draft import refuse
from strategies.formats.loading import read_source, shown_name
from strategies.formats.planners.output import PrintedStep
from strategies.formats.planners.replay import PlannerStep
from strategies.plan.values.fields import described


@contextmanager
def faults_in(path: FilePath) -> Iterator[None]:
    """Give this file's name to the faults that the block raises."""
    try:
        yield
    except PlanError as error:
        name = shown_name(os.fspath(path))
        raise PlanError(*(found._replace(file=found.file or name) for found in error.problems)) from None


def read_text(path: FilePath) -> str:
    """A file's text, whatever its encoding. Raises PlanError."""
    with faults_in(path):
        return decode(read_source(path))[0]


def read_problem(domain: FilePath, problem: FilePath) -> Any:
    """unified-planning's `Problem`. Raises PlanError, which names the file at fault."""
    if importlib.util.find_spec("unified_planning") is None:
        refuse("reading PDDL needs unified-planning. Install it with `pip install 'stpu-dispatcher[pddl]'`.")
    texts = [read_text(domain), read_text(problem)]
    for path, text, kind in zip((domain, problem), texts, ("domain", "problem"), strict=True):
        code = re.sub(";.*", "", text)
        with faults_in(path):
            if not re.search(rf"(?i)\(\s*define\s*\(\s*{kind}\b", code):
                refuse(f"this is no PDDL {kind}, which starts `(define ({kind}`. Give --{kind} that file.")
            if code.count("(") != code.count(")"):
                refuse("the PDDL's brackets do not pair up. Correct them, or get a whole copy.")
    try:
        with faults_in(problem):
            return _parsed(*texts)
    except PlanError:
        with faults_in(domain):
            _parsed(texts[0], None)
        raise


def _parsed(domain: str, problem: str | None) -> Any:
    from unified_planning.environment import get_environment
    from unified_planning.io import PDDLReader

    environment = get_environment()
    # PDDL lets a type, an action and an object share a name, which the library refuses by default.
    was_strict, environment.error_used_name = environment.error_used_name, False
    try:
        with warnings.catch_warnings(action="ignore"):
            return PDDLReader(environment).parse_problem_string(domain, problem)
    except Exception as error:  # The library has no one type for what it cannot read.
        said = " ".join(str(error).split()) or type(error).__name__
        line = re.search(r"line:? ?([0-9]+)", said)
        cause = f"unified-planning cannot read this PDDL: {printable(said[:300]).rstrip('.')}."
        refuse(f"{cause} Correct it, or leave out what that library lacks.", int(line[1]) if line else None)
    finally:
        environment.error_used_name = was_strict


def steps_of(printed: list[PrintedStep], problem: Any) -> list[PlannerStep]:
    """The steps with the problem's own actions and objects. Raises PlanError."""
    actions = {action.name: action for action in problem.actions}
    objects = {thing.name: thing for thing in problem.all_objects}
    steps = []
    for index, (line, time, (name, *words), duration) in enumerate(printed):
        if name not in actions:
            hint = suggestion(name[:100], actions) or " Check that --domain is the one that was planned with."
            refuse(f"the domain has no action {described(name)}.{hint}", line)
        parameters = actions[name].parameters
        if len(words) != len(parameters):
            cause = f"{quoted(name)} takes {counted(len(parameters), 'argument')}, but has {len(words)}."
            refuse(f"{cause} Correct the step.", line)
        for word, parameter in zip(words, parameters, strict=True):
            if word not in objects:
                hint = (
                    suggestion(word[:100], objects)
                    or " Check that --problem is the one that was planned for."
                )
                refuse(
                    f"the problem has no object {described(word)}, which {quoted(name)} is given.{hint}", line
                )
            if not parameter.type.is_compatible(objects[word].type):
                cause = f"{quoted(name)} needs a {quoted(parameter.type.name)} where it has {quoted(word)}."
                refuse(f"{cause} Correct the step.", line)
        arguments = [problem.environment.expression_manager.ObjectExp(objects[word]) for word in words]
        steps.append(
            PlannerStep(Fraction(index) if time is None else time, actions[name], arguments, duration, line)
        )
    return steps
