"""Node.js with the virtual vehicles of vda-5050-lib."""

import subprocess

import pytest

from support.broker import program


def node(*arguments):
    """The command that runs it with these arguments."""
    command = [program("node", "nodejs")]
    found = subprocess.run([*command, "-e", "require('vda-5050-lib')"], capture_output=True, check=False)
    if found.returncode:
        pytest.skip("install vda-5050-lib with npm, and put its node_modules into NODE_PATH")
    return [*command, *map(str, arguments)]
