"""Prove the rest of a run anew: after a surprise, for a pause, or for an amendment of the plan.

A `Snapshot` copies the run at one moment. All work is done on that copy, so it can run off the event loop.
Only this part of the executive uses the compiler.
"""
