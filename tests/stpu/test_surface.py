"""What has been released stays: public names, parameters, flags, and the keys of JSON and of messages."""

from pathlib import Path

from support.surface import surface

# To release more, add the new lines that `python tests/support/surface.py` prints. No line ever goes.
RELEASED = Path(__file__).with_name("released.txt")


def test_nothing_that_was_released_has_gone():
    released = set(RELEASED.read_text().splitlines())
    assert len(released) > 900
    assert sorted(released - surface()) == []
