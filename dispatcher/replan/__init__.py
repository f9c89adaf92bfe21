"""Find a strategy for the rest of a run: after a surprise, or for an amended plan.

A `Snapshot` copies what it needs of a history, so that the search can work in a thread while the run goes
on. Nothing here changes the run. The executive decides whether a `Proposal` may take over.
"""
