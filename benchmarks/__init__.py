"""Speed and scale, each beside its floor or its peer in one run: `python -m benchmarks`."""
