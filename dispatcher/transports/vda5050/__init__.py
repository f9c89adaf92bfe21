"""Drive vehicles that speak VDA 5050, version 2.0 or 2.1, as the plant of a run.

`routes` reads the tasks' payloads, and `standard` has the standard's own messages. Each `Vehicle` works
through its jobs, and the `Bridge` joins them to the executive. The run's status says which jobs there are, so
a bridge that restarts needs no memory of its own. Only `bridge` touches the broker.
"""
