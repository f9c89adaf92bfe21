# A mobile base brings a part to an arm. The gripper's heater runs for only so long, so it must not
# start too early; but it must be warm soon after the base arrives. No fixed time does both: it has to wait.
name: handover
unit: s
origin: depart
latency: {command: 200 ms, news: 200 ms}

events:
  heat: {payload: {device: gripper, action: heat}}
  grasp: {payload: {device: arm, action: grasp}}

links:
  # The world decides how long a contingent link takes, within min and max.
  - {name: drive, from: depart, to: arrived, min: 20, max: 60, contingent: true}

  # Every other link is a requirement: min <= to - from <= max. Left out, min is 0 and max is inf.
  - {name: heater, from: heat, to: arrived, min: -5, max: 15}
  - {name: warm up, from: heat, to: grasp, min: 10}
  - {name: base holds still, from: arrived, to: grasp, min: 2, max: 20}

  - {name: pick, from: grasp, to: picked, min: 4, max: 9, contingent: true}
  - {name: cycle time, from: depart, to: picked, max: 80}
