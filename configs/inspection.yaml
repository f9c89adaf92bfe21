# A drone inspects a mast. On a bad day its battery does not last, so this plan is NOT controllable.
# `stpu check` says why, and `stpu optimize` finds the cheapest repair from the `relax` costs.
name: inspection
unit: min
origin: take_off

links:
  - {name: fly out, from: take_off, to: at_mast, min: 6, max: 10, contingent: true}
  # Each minute less of filming costs 3, but it needs at least 9.
  - {name: film, from: at_mast, to: turn_home, min: 12, max: 20, relax: {min: 3, lowest: 9}}
  - {name: fly home, from: turn_home, to: landed, min: 6, max: 12, contingent: true}
  # Each minute of the reserve costs 10.
  - {name: battery, from: take_off, to: landed, max: 30, relax: {max: 10, highest: 33}}
