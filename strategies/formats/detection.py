"""Tell a file's format from its content, since suffixes lie, and hand it to that format's reader."""

from __future__ import annotations

from strategies.formats import json_plan
from strategies.formats.decoding import decode
from strategies.formats.draft import Draft, refuse
from strategies.formats.json_text import JsonText


def read_draft(data: bytes, wanted: str | None) -> Draft:
    text, doubts = decode(data)
    if not text.strip():
        refuse("the file is empty. `stpu init` writes a plan to start from.")
    if wanted == "json" or (not wanted and text.lstrip().startswith("{")):
        draft = json_plan.read(JsonText(text))
    else:
        from strategies.formats import yaml_plan

        draft = yaml_plan.read(text)
    draft.doubts += doubts
    return draft
