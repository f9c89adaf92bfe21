"""Ways to reach a plant: a program's own `Activities`, MQTT, and VDA 5050 vehicles.

Each is a `Transport` or the plant at the far end of one. They may touch sockets and users' code.
"""
