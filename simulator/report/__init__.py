"""One self-contained HTML page about a simulation, or about a real run."""

from simulator.report.pages import write_report, write_run_report

__all__ = ["write_report", "write_run_report"]
