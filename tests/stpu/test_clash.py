import shutil
import subprocess
import sys

import pytest

from support.corpus import CONFIGS, ROOT

SCRIPT = (
    f"import stpu\nprint(stpu.simulate(stpu.load({str(CONFIGS / 'survey.yaml')!r}), runs=10).success_rate)"
)


def run_beside(folder, file=None, first=""):
    if file:
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).touch()
    (folder / "robot.py").write_text(f"{first}\n{SCRIPT}")
    return subprocess.run([sys.executable, folder / "robot.py"], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("file", "first", "named"),
    [
        ("simulator.py", "", "simulator.py"),
        ("dispatcher.py", "import dispatcher", "dispatcher.py"),
        ("strategies/__init__.py", "", "strategies/__init__.py"),
        ("strategies/greedy.py", "", "strategies"),
    ],
)
def test_a_users_code_with_one_of_our_names_is_named(tmp_path, file, first, named):
    assert f"{tmp_path / named} clashes with the package" in run_beside(tmp_path, file, first).stderr


def test_a_folder_of_data_with_one_of_our_names_does_no_harm(tmp_path):
    done = run_beside(tmp_path, "strategies/survey.stpu")
    assert done.returncode == 0, done.stderr


def test_source_without_its_kernels_says_how_to_build_them(tmp_path):
    for package in ("stpu", "strategies", "dispatcher", "simulator"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    assert "are not built for this Python. Run `pip install -e .`" in run_beside(tmp_path).stderr
