"""Choose among the methods that decide a network, and share the effort between them.

`decide.decide` is the entry, and gives a `Finding`. It sits above the methods of `checking` and
`envelopes`, works on a `Network` in ticks, and leaves it to `resources` to share resources by other means
than the game.
"""
