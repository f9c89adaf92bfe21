"""The ways to reach a plant: a program's own functions, a broker, and vehicles that speak VDA 5050.

`Activities` and `mqtt.transport.Mqtt` are transports of an `Executive`. `vda5050` stands at the other end, as
a plant. Only this package and the live page touch sockets, or turn messages into JSON.
"""
