import subprocess
import sys
from contextlib import contextmanager


def stpu(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "stpu", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)


@contextmanager
def started(*arguments):
    """The same, for a command that goes on beside the test. All that it prints comes on `stdout`."""
    command = [sys.executable, "-m", "stpu", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def line_with(process, words):
    """The next line of a started command that has these words."""
    earlier = []
    for line in process.stdout:
        if words in line:
            return line
        earlier.append(line)
    raise AssertionError(f"it ended without {words!r}:\n{''.join(earlier)}")
