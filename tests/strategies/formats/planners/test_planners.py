"""Plans from planners. unified-planning's validator judges the plans, and our runs of them."""

import random
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from unified_planning import model
from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.io import PDDLReader
from unified_planning.plans import ActionInstance, SequentialPlan, TimeTriggeredPlan
from unified_planning.shortcuts import GE, IntType, Not, Or, RealType

import stpu
from strategies.formats.planners.conversion import load_planned
from strategies.formats.planners.output import last_plan
from support import cli
from support.plan_files import refusal

SAMPLES = Path(__file__).parent / "samples"
FILES = [SAMPLES / name for name in ("plan.txt", "domain.pddl", "problem.pddl")]
START, END = model.StartTiming(), model.EndTiming()
OVER_ALL = model.OpenTimeInterval(START, END)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def validated(problem, timed):
    validator = TimeTriggeredPlanValidator()
    validator.skip_checks = True
    return validator.validate(problem, TimeTriggeredPlan(timed))


def is_valid(problem, timed):
    return validated(problem, timed).status.name == "VALID"


def runs_of(plan, problem, runs):
    """Simulated runs, each as the timed actions of a planner's plan."""
    results = stpu.simulate(stpu.compile(plan), runs=runs, seed=1, durations="bounds")
    for trace in results.traces():
        timed = []
        for name, task in plan.tasks.items():
            start, end = (
                Fraction(round(trace["times"][f"{name}.{e}"] * 1e6), 10**6) for e in ("start", "end")
            )
            action = problem.action(task.payload["action"])
            instance = ActionInstance(action, [problem.object(o) for o in task.payload["arguments"]])
            timed.append((start, instance, end - start if hasattr(action, "duration") else None))
        yield timed


def converted(tmp_path, name, old, new):
    """The sample, with one edit in one of its files."""
    text = (SAMPLES / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new))
    return load_planned(*(tmp_path / name if path.name == name else path for path in FILES))


def test_only_the_order_and_limits_that_validity_needs():
    plan = load_planned(*FILES)
    tasks = plan.to_mapping()["tasks"]
    assert tasks["drive bob hall west"] == {
        "duration": 2.5,
        "payload": {"action": "drive", "arguments": ["bob", "hall", "west"]},
    }
    serve = plan.tasks["serve bob west"]
    assert (serve.duration, list(serve.after)) == ((0, 0), ["drive bob hall west"])
    assert (serve.earliest, serve.deadline) == (4.001, 29.999)
    drives = ["drive ada hall east", "drive bob hall west"]
    assert {(link.start, link.end, link.min) for link in plan.links} == {
        *(("hold-door.start", f"{name}.start", 0.001) for name in drives),
        *((f"{name}.end", "hold-door.end", 0.001) for name in drives),
    }
    assert plan.line_of(len(plan.links)) == 7


@pytest.mark.parametrize("uncertain", [None, "30%", {"drive": [1, 9]}])
def test_the_validator_accepts_our_runs(uncertain):
    problem = PDDLReader().parse_problem(*map(str, FILES[1:]))
    planned = PDDLReader().parse_plan_string(problem, "\n".join(FILES[0].read_text().splitlines()[6:]))
    plan = stpu.from_planner(problem, planned, uncertain)
    if uncertain is None:
        assert plan == load_planned(*FILES)
    else:
        for name in ("drive", "hold-door"):
            problem.action(name).set_closed_duration_interval(0, 100)
    runs = list(runs_of(plan, problem, 12))
    assert all(is_valid(problem, timed) for timed in runs)
    assert (len({str(timed) for timed in runs}) > 1) == bool(uncertain)


def random_case(rng):
    """Actions with random effects at random times, and conditions of which nearly all hold there."""
    problem = model.Problem("random")
    facts = [problem.add_fluent(f"f{i}", default_initial_value=rng.random() < 0.5)() for i in range(5)]
    level = problem.add_fluent("level", RealType(), default_initial_value=0)()
    problem.add_timed_effect(model.GlobalStartTiming(rng.randrange(1, 25)), facts[0], rng.random() < 0.5)
    timed = []
    for i in range(5):
        problem.add_action(action := model.DurativeAction(f"a{i}"))
        action.set_closed_duration_interval(0, 100)
        for timing in rng.sample([START, END, START + 1], rng.choice([1, 2])):
            if (kind := rng.random()) < 0.7:
                condition = rng.choice(facts) if kind < 0.15 else True
                action.add_effect(timing, rng.choice(facts), rng.random() < 0.5, condition)
            elif kind < 0.93:
                action.add_increase_effect(timing, level, rng.choice([-2, 1, 3]))
            else:
                action.add_effect(timing, level, rng.randrange(4))
        timed.append((Fraction(rng.randrange(20)), ActionInstance(action), Fraction(rng.randrange(3, 9))))
    if (result := validated(problem, timed)).status.name != "VALID":
        return None  # The validator refuses even equal writes in one instant, which PDDL allows.

    def holds(formula, times):
        states = (result.trace[max(t for t in result.trace if t <= time)] for time in times)
        return all(model.walkers.StateEvaluator(problem).evaluate(formula, s).is_true() for s in states)

    def formula():
        one, other = (rng.choice([fact, Not(fact)]) for fact in rng.sample(facts, 2))
        return rng.choice([one, one, one, Or(one, other), GE(level, rng.randrange(-1, 4))])

    sound = True
    for start, instance, length in timed:
        times = {
            START: [start - 1],
            END: [start + length - 1],
            OVER_ALL: range(int(start), int(start + length)),
        }
        for timing, seen in times.items():
            if (right := holds(condition := formula(), seen)) or rng.random() < 0.03:
                instance.action.add_condition(timing, condition)
                sound &= right
    for fact in rng.sample(facts, 3):
        problem.add_goal(fact if holds(fact, [99]) else Not(fact))
    return problem, timed, sound


def test_random_plans_stay_valid_however_they_run():
    rng, counts = random.Random(1), {"refused": 0, "certain": 0, "uncertain": 0}
    for problem, timed, sound in filter(None, (random_case(rng) for _ in range(70))):
        if not sound:
            with pytest.raises(stpu.PlanError, match=r"invalid at the step `\(a\d\)`"):
                stpu.from_planner(problem, TimeTriggeredPlan(timed))
            counts["refused"] += 1
            continue
        plan = stpu.from_planner(problem, TimeTriggeredPlan(timed))
        (run,) = runs_of(plan, problem, 1)
        assert is_valid(problem, run)
        assert max(t + d for t, _, d in run) <= max(t + d for t, _, d in timed)
        counts["certain"] += 1
        if stpu.check(wide := stpu.widen(plan, "60%")).controllable:
            assert all(is_valid(problem, run) for run in runs_of(wide, problem, 5))
            counts["uncertain"] += 1
    assert min(counts.values()) >= 5, counts


def counting_problem(kind):
    problem = model.Problem("count")
    count = problem.add_fluent("count", kind, default_initial_value=0)
    problem.add_action(add := model.InstantaneousAction("add"))
    add.add_increase_effect(count, 1)
    problem.add_action(check := model.InstantaneousAction("check"))
    check.add_precondition(GE(count, 2))
    return problem, SequentialPlan([ActionInstance(action) for action in (add, add, check)])


def test_a_sequence_is_loosened_where_additions_commute():
    plan = stpu.from_planner(*counting_problem(IntType()), {"add": [1, 2]})
    assert {name: list(task.after) for name, task in plan.tasks.items()} == {
        "add": [],
        "add (2)": [],
        "check": ["add", "add (2)"],
    }
    assert plan.tasks["add (2)"].duration == (1, 2)
    assert list(stpu.from_planner(*counting_problem(IntType(0, 5))).tasks["add (2)"].after) == ["add"]


def test_a_timed_goal_is_a_deadline():
    problem, plan = counting_problem(IntType())
    problem.add_timed_goal(model.GlobalStartTiming(7), GE(problem.fluent("count"), 2))
    assert stpu.from_planner(problem, plan).tasks["add"].deadline == 6.99


def test_what_is_no_plan_or_cannot_be_ordered():
    problem, plan = counting_problem(IntType())
    with pytest.raises(stpu.PlanError, match="expected a `TimeTriggeredPlan`"):
        stpu.from_planner(problem, None)
    problem.add_trajectory_constraint(
        problem.environment.expression_manager.Sometime(GE(problem.fluent("count"), 1))
    )
    with pytest.raises(stpu.PlanError, match="constraints other than `always`"):
        stpu.from_planner(problem, plan)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("\x1b[01;34m0.5: (A b)  [2.000]\x1b[00m\n3:(c)", [1, 2]),
        ("0: (a) [1]\n\n; the second robot\n1e0: (b) [D:1.5; C:1] ; late", [1, 4]),
        ("0: (a) [1]\n2: (b) [1]\n\n0: (c) [1]", [4]),
        ("0: (a) [1]\nA better one:\n (noise)\n1: (b) [1]\n0: (c) [1]", [4, 5]),
        ("(a b)\n(c)\n; cost = 2 (unit cost)", [1, 2]),
    ],
)
def test_the_last_plan_counts(text, lines):
    assert [step.line for step in last_plan(text)] == lines


def test_a_rounded_duration_is_the_domains(tmp_path):
    plan = converted(tmp_path, "problem.pddl", "(speed bob) 4)", "(speed bob) 4.001)")
    assert plan.tasks["drive bob hall west"].duration == (2.5, 2.5)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (
            "plan.txt",
            "5.002",
            "4.5",
            r"plan.txt, line 9: .*`\(serve ada east\)`: `in\(ada, east\)` must hold at 4.5",
        ),
        ("plan.txt", "6.000", "19", r"line 11: .*serve bob west"),
        ("plan.txt", "0.000: (hold", "0.5: (hold", r"line 8: .*`open` must hold just after 0.001"),
        ("plan.txt", "[2.500]", "[2]", "line 10: .*its duration is 2, but the domain's is 2.5"),
        ("plan.txt", "[2.500]", "", "line 10: .*no duration"),
        ("plan.txt", "8.501: (serve bob west)  [0.001]", "", r"without the goal `served\(west\)`"),
        ("plan.txt", "bob west)  [0.001]", "bo", "line 11: this step cannot be read"),
        ("plan.txt", "(serve bob", "(serv bob", "Did you mean `serve`"),
        ("plan.txt", "(serve bob", "(serve bobb", "Did you mean `bob`"),
        ("plan.txt", "(serve bob", "(serve hall", "needs a `robot` where it has `hall`"),
        ("plan.txt", "(serve bob", "(serve", "takes 2 arguments, but has 1"),
        ("plan.txt", ": (", " ", "Check that the planner found a plan"),
        ("problem.pddl", "(= (speed bob) 4)", "", r"line 10: .*`speed\(bob\)` has no value"),
        ("problem.pddl", "(speed bob) 4", "(speed bob) 0", "line 10: .*cannot be worked out"),
        (
            "problem.pddl",
            "(served east)",
            "(srved east)",
            "problem.pddl, line 8: unified-planning cannot read",
        ),
        ("problem.pddl", "(problem", "(domain", "problem.pddl: this is no PDDL problem"),
        ("domain.pddl", "(over all (open))", "(over all (shut))", "domain.pddl, line 15: unified-planning"),
        ("domain.pddl", "(served ?a)))", "", "domain.pddl: .*brackets"),
        ("domain.pddl", "(at end (decrease (charge ?r) 4))", "(decrease (charge ?r) (* #t 1))", "continuous"),
    ],
)
def test_refusals(tmp_path, name, old, new, cause):
    with pytest.raises(stpu.PlanError, match=cause):
        converted(tmp_path, name, old, new)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "unified_planning", None)
    with pytest.raises(stpu.PlanError, match=r"stpu-dispatcher\[pddl\]"):
        load_planned(*FILES)


@pytest.mark.parametrize("text", [*(path.read_text() for path in FILES), "; found\n(drive a b)\n(stop)"])
def test_a_file_given_alone_names_the_flags(text):
    assert "--domain DOMAIN.pddl --problem PROBLEM.pddl" in refusal(text)


def test_the_command(tmp_path):
    plan, domain, problem = FILES
    flags = ["--domain", domain, "--problem", problem, "--uncertain", "20%"]
    done = cli.stpu("convert", plan, *flags, "-o", tmp_path / "plan.yaml")
    assert (done.returncode, done.stderr) == (0, "")
    assert stpu.load(tmp_path / "plan.yaml").tasks["drive ada hall east"].duration == (4, 6)
    assert "needs both" in cli.stpu("convert", plan, *flags[:2]).stderr
