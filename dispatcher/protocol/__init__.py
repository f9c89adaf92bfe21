"""The messages between an executive, its plant and its operators, as typed values and as JSON.

`messages.Message` is the base of them all. Nothing here keeps state, or touches a clock or a socket.
"""
