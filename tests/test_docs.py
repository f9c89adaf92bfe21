"""The manual's examples are tests. Each page runs, top to bottom, in a folder with a copy of configs/.

```yaml title="plan.yaml"   is written to that file, whatever the language
```python                   runs, in one namespace for the page
```console                  runs each `$ command`. The lines after it must be lines of its output, in
                            order; `...` stands for any text, and `# exit N` gives its status.
                            One that ends in `&` runs on until the page ends
```sh, and any other        is only shown
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sysconfig
import tempfile
import textwrap
from pathlib import Path

import pytest

from support.broker import program
from support.corpus import CONFIGS, ROOT
from support.node import node

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *(?P<fence>```+)(?P<language>\w*)(?P<info>.*)\n(?P<body>(?s:.*?))^ *(?P=fence)$", re.M)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
PACKAGES = {
    "mosquitto": "mosquitto",
    "mosquitto_passwd": "mosquitto",
    "mosquitto_pub": "mosquitto-clients",
    "mosquitto_sub": "mosquitto-clients",
    "dot": "graphviz",
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def first_missing(expected, output):
    lines = (line.strip() for line in output.splitlines())
    for wanted in filter(None, map(str.strip, expected.splitlines())):
        pattern = re.compile(".*".join(map(re.escape, wanted.split("..."))))
        if wanted != "..." and not any(map(pattern.fullmatch, lines)):
            return wanted
    return None


def end_group(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def run_command(command, expected, place, cleanup):
    for name in PACKAGES.keys() & set(command.split()):
        program(name, PACKAGES[name])
    if command.startswith("node "):
        node()
    # A file, since a command in the background would hold a pipe open.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        process = subprocess.Popen(
            ["bash", "-c", command], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        cleanup.callback(end_group, process)
        status = process.wait(timeout=180)
        log.seek(0)
        output = log.read()
    story = f"{place}\n$ {command}\n{output}"
    promised = re.search(r"# exit (\d+)\s*$", command)
    assert status == (int(promised[1]) if promised else 0), story
    assert first_missing(expected, output) is None, story


def run_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    with contextlib.ExitStack() as cleanup:
        for block in BLOCK.finditer(text):
            line, body = text.count("\n", 0, block.start("body")), textwrap.dedent(block["body"])
            if title := re.search(r'title="(.+?)"', block["info"]):
                Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(title[1]).write_text(body, encoding="utf-8")
            elif block["language"] == "python":
                exec(compile("\n" * line + body, page, "exec", dont_inherit=True), namespace)
            elif block["language"] == "console":
                assert body.startswith("$ "), f"{page}:{line} has output without a command"
                for command, expected in COMMAND.findall(body):
                    run_command(command, expected, f"{page}:{line}", cleanup)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}:/usr/sbin")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("NO_COLOR", "1")
    return tmp_path


@each_page
@pytest.mark.usefixtures("folder")
def test_examples_do_what_the_page_says(page):
    run_page(page)


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"`.*?`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {name}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "example",
    [
        "console\n$ echo not controllable\ncontrollable",
        "console\n$ printf 'a\\nb\\n'\nb\na",
        "console\n$ true\n$ false",
        "console\n$ true  # exit 1",
        "python\nassert 1 > 2",
    ],
)
def test_a_wrong_example_fails(example, folder):
    (folder / "page.md").write_text(f"```{example}\n```\n")
    with pytest.raises(AssertionError):
        run_page(folder / "page.md")
