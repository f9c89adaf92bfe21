"""Structured logs, through the standard logger `stpu`, so that an embedding program decides where they go."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

LOGGER = logging.getLogger("stpu")
LOGGER.addHandler(logging.NullHandler())


@functools.cache
def logger() -> Any:
    """A structured logger that writes to the standard logger `stpu`."""
    import structlog

    processors = [structlog.stdlib.filter_by_level, structlog.stdlib.render_to_log_kwargs]
    return structlog.wrap_logger(LOGGER, processors, structlog.stdlib.BoundLogger).bind()


@contextmanager
def logging_to(write: Callable[[str], object], level: str, *, as_json: bool) -> Iterator[None]:
    """Pass each log line to `write`."""
    import structlog

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            write(self.format(record))

    handler = Handler()
    handler.formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=[
            structlog.stdlib.ExtraAdder(),
            structlog.stdlib.add_log_level,
            structlog.processors.TimeStamper("iso"),
        ],
        processor=structlog.processors.JSONRenderer()
        if as_json
        else structlog.dev.ConsoleRenderer(colors=False),
    )
    LOGGER.addHandler(handler)
    LOGGER.setLevel(level.upper())
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)
