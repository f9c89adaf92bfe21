"""A PDDL planner's plan as tasks, with only the order and the time limits that its validity needs.

`output` finds the plan in a planner's log and `pddl` reads the domain and the problem. `replay` then plays
the plan, and notes in a `Record` what each happening reads and writes. `ordering` works out from that what
must stay in order, and `conversion` writes the tasks. This package may use the plan model and the rest of
`formats`. Only it uses unified-planning, and imports that no sooner than it must.
"""
