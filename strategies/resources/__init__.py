"""Decide who gets a shared resource when, so that the methods for plain networks can prove the rest.

`sharing.decide_shared` is the entry. It settles each resource by a queue (`queues`), by an order fixed in
advance (`orders`), or by leaving it to the zone game, and returns the changed network that was proved.
Everything here works on a `Network` in ticks; only `shortage` reads a plan, for its names. OR-Tools is
imported by `models` alone, and only when the cheaper methods have failed or a strategy is being tuned.
"""
