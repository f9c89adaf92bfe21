"""One self-contained HTML page about a simulation, or about a real run.

`pages` says what is on it. This package only reads `Results`, and is the only one that imports Matplotlib.
"""

from simulator.report.pages import write_report, write_run_report

__all__ = ["write_report", "write_run_report"]
