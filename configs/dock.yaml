# Two robots share one dock. Neither can wait long for it, so whoever comes back first must go first:
# no order fixed in advance works, and choosing it during the run always does.
name: dock
unit: min
origin: shift_start
latency: {command: 500 ms, news: 200 ms}

events:
  ada_docks: {payload: {robot: ada, action: dock}}
  bob_docks: {payload: {robot: bob, action: dock}}

choices:
  first:
    options: [ada, bob] # no rewards: where both are safe, the first listed is taken

links:
  - {name: ada's round, from: shift_start, to: ada_back, min: 10, max: 40, contingent: true}
  - {name: ada's battery, from: ada_back, to: ada_docks, max: 10}
  - {name: ada unloads, from: ada_docks, to: ada_clear, min: 5, max: 8, contingent: true}

  - {name: bob's round, from: shift_start, to: bob_back, min: 15, max: 35, contingent: true}
  - {name: bob's battery, from: bob_back, to: bob_docks, max: 10}
  - {name: bob unloads, from: bob_docks, to: bob_clear, min: 4, max: 7, contingent: true}

  # The dock holds one robot, and the next needs a minute to pull in.
  - {from: ada_clear, to: bob_docks, min: 1, when: {first: ada}}
  - {from: bob_clear, to: ada_docks, min: 1, when: {first: bob}}
