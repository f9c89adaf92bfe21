import subprocess
import sys


def stpu(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "stpu", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)
