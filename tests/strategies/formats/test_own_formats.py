"""YAML and JSON, and the path that every format shares."""

import codecs
import gc
import gzip

import pytest

import stpu
from strategies.plan import limits
from support.plan_files import bounds, doubted, edited, read, refusal, sample

TEXT_FORMATS = ["yaml", "json", "csv", "graphml", "plainstnu", "cctp", "tpn"]
WAYS_TO_SAVE = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines around": lambda text: f"\n\n{text}\n \n",
    "no last line end": str.rstrip,
    "markdown fence": lambda text: f"```text\n{text}```\n",
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("suffix", TEXT_FORMATS)
def test_files_as_saved(suffix, way):
    assert read(WAYS_TO_SAVE[way](sample(suffix))) == read(sample(suffix))


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv", "plainstnu", "cctp"])
def test_a_western_code_page_is_read_and_the_guess_shown(suffix):
    plan, doubts = doubted(sample(suffix).encode("cp1252"))
    assert plan == read(sample(suffix))
    assert "Windows-1252, which gives `café`" in doubts


def test_a_stray_byte_spoils_no_other_name():
    plan, doubts = doubted(sample("yaml").encode() + b"# caf\xe9\n")
    assert plan == read(sample("yaml"))
    assert "line 17" in doubts


@pytest.mark.parametrize(("name", "encoding"), [("причал", "cp1251"), ("码头停靠", "gbk")])
def test_other_code_pages_are_read_only_if_declared(name, encoding):
    assert "line 2: the file is not UTF-8" in refusal(f"links:\n- {{from: a, to: {name}}}".encode(encoding))
    declared = edited("cctp", "UTF-8", encoding).replace("café closes", name)
    assert read(declared.encode(encoding)).links[2].name == name


def test_names_keep_their_spelling():
    plan = read(
        "choices: {no: {options: [on, off, 007, 1.50]}}\n"
        "links: [{from: null, to: 1:30, when: {no: 007}}, {from: 1:30, to: 2024-01-02, max: 1e3}]"
    )
    assert plan.event_names() == ["origin", "null", "1:30", "2024-01-02"]
    assert list(plan.choices["no"].options) == ["on", "off", "007", "1.50"]
    assert plan.links[1].max == 1000


def test_payloads_have_the_types_of_json():
    plan = read("events: {a: {payload: [1, 2.5, 1e3, true, null, no, 007, 1:30, '4', !!str 5]}, b: }")
    assert plan.events["a"].payload == [1, 2.5, 1000.0, True, None, "no", "007", "1:30", "4", "5"]


def test_anchors_and_merges():
    plan = read("links:\n- &first {from: a, to: b, max: 3}\n- {to: c, <<: *first}")
    assert bounds(plan) == [("a", "b", 0, 3, False), ("a", "c", 0, 3, False)]


def test_links_know_their_lines():
    lines = {
        suffix: [read(sample(suffix)).line_of(i) for i in range(3)] for suffix in ("yaml", "json", "csv")
    }
    assert lines == {"yaml": [9, 10, 15], "json": [12, 13, 14], "csv": [2, 3, 4]}


def test_all_errors_come_together_in_order():
    lines = refusal(
        "choices: {dinner: {options: [steak]}}\n"
        "links:\n"
        "- {from: a, to: b, mx: 3}\n"
        "- {from: a, to: b, max: 1:30}\n"
        "- {from: a, to: b, when: {diner: steak}}\n"
        "- {from: a, to: b, when: {dinner: stake}}\n"
        "- {from: a, to: b, distribution: {type: gauss}}\n"
        "- {to: b, min: 1, min: 2}\n"
    ).splitlines()
    expected = [
        (3, "Did you mean `max`?"),
        (4, "ambiguous"),
        (5, "Did you mean `dinner`?"),
        (6, "Did you mean `steak`?"),
        (7, "no distribution `gauss`"),
        (8, "`min` is given twice"),
        (8, "`from` is missing"),
    ]
    for line, (number, cause) in zip(lines, expected, strict=True):
        assert line.startswith(f"plan, line {number}: ")
        assert cause in line


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# nothing yet", "expected a plan"),
        ("[]", "expected a plan"),
        (gzip.compress(b"links: []"), "gzip"),
        (b"\x89PNG\0\0\0\x0d\xff\0\0\0", "binary"),
        (codecs.BOM_UTF16_LE + b"a", "not valid UTF-16"),
        ("links:\n\t- {from: a, to: b}", "line 2: YAML cannot be indented with tabs"),
        ("name: a\nunit:\N{NO-BREAK SPACE}s\nlinks: []", "no-break space"),
        ("links: []\n---\nlinks: []", "line 3: a second YAML document"),
        ("links: !!python/object/apply:os.getcwd []", "tag"),
        ("links: &all [*all]", "no finished anchor"),
        ("links: [{from: a, to: b, max: 1,5}]", "decimals with a point"),
        ("links: [{from: a, to: b, max: }]", "found nothing"),
        ("links: [{from: a, to: b, ub: 5}]", "Did you mean `max`?"),
        ("name: \x01", "control characters"),
        ('{"links": [],\n "links": []}', "line 2: the key `links` is given twice, first on line 1"),
        ('{"links": [\n{"from": "a", "to": "b",\n"max": NaN}]}', "line 3: link `a` -> `b`, `max`"),
        ('{"links": [{"from": "a"', "cut off"),
        ('{"links": [],\n}', "no comma before"),
        ('{\n// why\n"links": []}', "line 2: JSON has no comments"),
        ('{"name": "\\ud800"}', "`name`"),
        ('{"[key]": 1}', "unknown key `[key]`"),
        ("<html></html>", "starts with <html>"),
    ],
)
def test_refusals_name_the_cause(content, cause):
    assert cause in refusal(content)


def test_control_characters_stay_text_in_messages():
    message = refusal('links: [{from: "\\e[2J", to: "b\\nerror", "\\a": 1}]')
    assert message.isprintable()
    assert "`\\x1b[2J` -> `b\\nerror`" in message


def test_a_format_can_be_named():
    assert read('{"links": [], }', "yaml").links == []
    assert "not valid JSON" in refusal(sample("yaml"), "json")
    assert "not <graphml>" in refusal(sample("cctp"), "graphml")
    assert "Did you mean `graphml`?" in refusal(sample("yaml"), "graphxml")


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(20))
DEEP_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(50))
PAST_A_LIMIT = {
    "aliases": (ALIASES, "aliases expanded"),
    "deep aliases": (DEEP_ALIASES, "nesting"),
    "deep yaml": ("links: " + "[" * 50_000, "nesting"),
    "deep json": ('{"links": ' + "[" * 50_000, "nesting"),
    "json just too deep": ('{"links": ' + "[" * 40 + "]" * 40 + "}", "nesting"),
    "deep xml": ("<CCTP>" * 50_000, "nesting"),
    "values": ("links: [" + "a," * limits.VALUES, "values"),
    "lines": ("a" + "\n" * (limits.VALUES + 1), "lines"),
    "elements": ("<CCTP>" + "<a/>" * limits.VALUES, "elements"),
    "cells": ("from,to\n" + "," * limits.VALUES, "cells"),
    "links": ('{"links": [' + "0," * limits.LINKS + "0]}", "100,000 links"),
    "events": ('{"events": [' + "0," * limits.EVENTS + "0]}", "100,000 events"),
    "options": (f"choices: {{c: {{options: {list(range(limits.OPTIONS + 1))}}}}}", "1,000 options"),
    "name": ("name: " + "n" * 1001, "1,000 characters"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_limits(case):
    content, what = PAST_A_LIMIT[case]
    message = refusal(content)
    assert "passes the limit" in message
    assert what in message
    assert gc.isenabled()


def test_a_flood_of_faults_is_cut_short():
    assert len(refusal("links: [" + "{}," * 500 + "]").splitlines()) == 101


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "plan.yaml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    for name, cause in (("plan.yaml", "64 MiB"), ("plan.yml", "Did you mean `plan.yaml`"), ("", "folder")):
        with pytest.raises(stpu.PlanError, match=cause):
            stpu.load(tmp_path / name)


def test_entities_are_never_resolved(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden")
    text = f'<!DOCTYPE CCTP [<!ENTITY e SYSTEM "{secret.as_uri()}">]><CCTP><START>&e;</START></CCTP>'
    assert "line 1: a <!DOCTYPE>" in refusal(text)
    assert "undefined entity" in refusal("<CCTP><START>&e;</START></CCTP>")
