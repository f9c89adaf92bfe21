import math

import pytest

from benchmarks import page
from benchmarks.harness import Figure
from benchmarks.record import Measurement, read_record, write_record


def measured(*figures):
    return Measurement("How it was timed.", "python -m benchmarks", "a laptop", "2026-01-01", list(figures))


def test_the_page_gives_each_figure_and_lists_only_the_missed_as_behind(tmp_path):
    record = {
        "live": measured(Figure("Latency", 3, "times", "3 ms | 1 ms", at_most=2)),
        "loading": measured(Figure("Speed", 12345.6, "links/s", at_least=5), Figure("Range", math.inf, "")),
    }
    write_record(tmp_path, record | {"gone": measured()})
    assert read_record(tmp_path) == record
    page.write(tmp_path, record)
    _, behind, live, loading = (tmp_path / "performance.md").read_text().split("\n## ")
    assert behind.removesuffix(page.WEAK_SPOTS).splitlines()[2:] == [
        "- [Live](#live). Latency: 3 times (target: at most 2)."
    ]
    assert r"| Latency | 3 times | at most 2: **missed** | 3 ms \| 1 ms |" in live
    assert all(
        text in loading for text in ("How it was timed.", "| 12,346 links/s | at least 5 |", "a laptop")
    )
    assert (tmp_path / page.PLOT).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("value", "target", "margin"),
    [
        (10, {"at_least": 5}, 2),
        (10, {"at_most": 5}, 0.5),
        (0, {"at_most": 0}, 1),
        (0, {"at_most": 1}, page.WIDEST),
        (1, {"at_most": 0}, 1 / page.WIDEST),
    ],
)
def test_better_is_always_to_the_right(value, target, margin):
    assert page.margin(Figure("", value, "", **target)) == margin
