"""Tell a file's format from its content, since suffixes lie, and hand it to that format's reader."""

from __future__ import annotations

import importlib
import re
from typing import Any

from strategies.basics.text import listed, quoted, suggestion
from strategies.formats.common.decoding import decode
from strategies.formats.common.draft import Draft, refuse

# Each format's module, imported only when needed, has `read`.
READERS = {
    "yaml": "own.yaml_plan",
    "json": "own.json_plan",
    "csv": "tables.csv_table",
    "tsv": "tables.csv_table",
    "xlsx": "tables.workbook",
    "graphml": "foreign.graphml",
    "plain": "foreign.plain_stnu",
    "heatlab": "foreign.heatlab",
    "dream": "foreign.heatlab",
    "node-link": "foreign.node_link",
    "cctp": "foreign.cctp",
    "tpn": "foreign.tpn",
    "psplib": "foreign.psplib",
}
_FORMAT_OF_ROOT = {"graphml": "graphml", "CCTP": "cctp", "tpns": "tpn", "tpn": "tpn"}
_JSON_FORMATS = ("json", "heatlab", "dream", "node-link")
_OTHER_FILES = {
    b"\x1f\x8b": "a gzip archive. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "an old or locked Office file. Save it as .xlsx or CSV, without a password.",
    b'{"format": "stpu-strategy"': "a strategy, not a plan. Give the plan that it was compiled from.",
    b"%PDF": "a PDF document. Give the plan as text or as a spreadsheet.",
    b"{\\rtf": "rich text. Save it as plain text.",
    b"version https://git-lfs": "a Git LFS pointer, not the file itself. Run `git lfs pull`.",
}
_PLAIN = re.compile(
    r"(?im)^[ \t]*#([ \t]*(kind of network|num[a-z. ]{0,8}(time.?points|tps))[ \t:]*|.*\n[ \t]*stnu? *)$"
)
_PSPLIB = re.compile(r"(?im)^[ \t]*(precedence relations[ \t]*:|jobs \(incl|file with basedata)")
_PROGEN_MAX = re.compile(r"[0-9]+([ \t]+[0-9]+){1,4}[ \t]*\n\s*0[ \t]+[0-9]+[ \t]+[0-9]")
_PDDL = re.compile(r"(?i)(;.*\n\s*)*+\(\s*define\b")
_PLANNER = re.compile(r"(?m)^(\x1b\[[0-9;]*m|[ \t])*+[0-9][0-9.]*[ \t]*:[ \t]*\([ \t]*\w")
_SEQUENCE = re.compile(r"(?m)(;.*\n\s*)*+\(\w[-\w \t]*\)[ \t]*$")
_CONVERT = "`stpu convert FILE --domain DOMAIN.pddl --problem PROBLEM.pddl -o plan.yaml`"
_HEAD = 1 << 16  # This much of a text is enough to tell its format.


def read_draft(data: bytes, wanted: str | None) -> Draft:
    """What the file says, read in the `wanted` format or else in the one that it shows. Raises PlanError."""
    chosen = None if wanted is None else wanted.lower()
    if chosen is not None and chosen not in READERS:
        hint = suggestion(chosen, READERS) or f" Use {listed(READERS, 'or')}."
        refuse(f"there is no format {quoted(chosen)}.{hint}")
    for start, what in _OTHER_FILES.items():
        if data.startswith(start):
            refuse(f"this is {what}")
    if chosen == "xlsx" or (chosen is None and data.startswith(b"PK\x03\x04")):
        return _read("xlsx", data)
    text, doubts = decode(data)
    if not text or text.isspace():
        refuse("the file is empty. `stpu init` writes a plan to start from.")
    syntax = chosen or _syntax(text)
    if syntax in _JSON_FORMATS:
        draft = _read_json(text, chosen)
    elif syntax in _FORMAT_OF_ROOT.values():
        draft = _read_xml(text, chosen)
    else:
        draft = _read(syntax, text)
    draft.doubts += doubts
    return draft


def _read(name: str, content: Any) -> Draft:
    draft: Draft = importlib.import_module(f"strategies.formats.{READERS[name]}").read(content)
    return draft


def _syntax(text: str) -> str:
    """A format with the text's syntax. Among those in JSON or XML, the parsed text decides."""
    head = text.lstrip()[:_HEAD]
    if re.match(r"<[?!\w]", head):
        return "graphml"
    if re.match(r"""\{\s*(["}/]|$)|\[\s*[\]{]|/[/*]""", head):
        return "json"
    if re.search(r"""(?m)^ *["']?(links|events|choices|tasks)["']? *:( *$| +[\[{#&])""", head):
        return "yaml"
    if _PLAIN.search(head):
        return "plain"
    if _PSPLIB.search(head) or _PROGEN_MAX.match(head):
        return "psplib"
    if _PDDL.match(head):
        refuse(f"this is PDDL, which has no plan in it. Run a planner, and give its output to {_CONVERT}.")
    if _PLANNER.search(head) or _PLANNER.search(text[-_HEAD:]) or _SEQUENCE.match(head):
        refuse(f"this is a planner's output, which needs its PDDL. Turn it into tasks with {_CONVERT}.")
    from strategies.formats.tables.csv_table import find_delimiter

    return "csv" if find_delimiter(head) else "yaml"


def _read_json(text: str, chosen: str | None) -> Draft:
    from strategies.formats.common.json_text import JsonText

    document = JsonText(text)
    keys = document.value if isinstance(document.value, dict) else {}
    foreign = "node-link" if "links" in keys or "edges" in keys else "heatlab"
    return _read(chosen or (foreign if "nodes" in keys else "json"), document)


def _read_xml(text: str, chosen: str | None) -> Draft:
    from strategies.formats.common.xml_tree import parse_xml

    root = parse_xml(text)
    found = _FORMAT_OF_ROOT.get(root.tag)
    if found is None or chosen not in (None, found):
        expected = [f"<{tag}>" for tag, name in _FORMAT_OF_ROOT.items() if chosen in (None, name)]
        cause = f"the XML starts with <{root.tag[:60]}>, not {listed(expected, 'or')}."
        refuse(f"{cause} Check that this is the right file and format.", root.line)
    return _read(found, root)
