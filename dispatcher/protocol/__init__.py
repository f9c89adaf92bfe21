"""What an executive and its plant say to each other, and the two ways in which it can travel.

`messages` has the typed messages, and `channel` the `Channel` that carries them. `settings` checks what a
user has set. Nothing here keeps the state of a run or touches a socket.
"""
