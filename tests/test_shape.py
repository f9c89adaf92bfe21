"""The source stays small enough to take in. import-linter holds the order of its parts."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = [
    init.parent.relative_to(ROOT)
    for package in ("strategies", "dispatcher", "simulator")
    for init in sorted((ROOT / package).rglob("__init__.py"))
]


@pytest.mark.parametrize("folder", FOLDERS, ids=str)
def test_a_folder_has_few_modules_and_opens_with_a_paragraph(folder):
    assert len([file for file in (ROOT / folder).glob("*.py") if file.stem != "__init__"]) <= 14
    assert "\n\n" in ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text()))
