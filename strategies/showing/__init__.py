"""Plans and strategies for people to look at.

`sentences` and `graphviz` put a `Strategy` into words and into a picture, and `lanes` lays a plan out
as the `Gantt` chart that the report and the live page both draw. Everything here only reads, and speaks
in the plan's own names and in real times.
"""
