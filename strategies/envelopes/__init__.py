"""The timed game whose winning sets are the envelopes. It decides choices, outcomes and resources exactly.

The main type is `Game`. `labels` and `states` know what can happen next, `zones` knows when, and
`game` puts the two together. `tiers` adds the rewards that are sure. All of it works on a `Network`,
in ticks, and never sees a plan's names.
"""
