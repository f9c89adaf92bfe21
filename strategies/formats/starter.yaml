# A plan for stpu. Edit it, then:
#   stpu check FILE        can it always be kept?
#   stpu show FILE         by which rules?
#   stpu simulate FILE     how does it fare in many runs?
#   stpu run FILE --speed 600 --watch
name: delivery
unit: min        # This is the unit of bare numbers: ms, s, min, h or d. A time may have its own: 90 s.
prefer: total    # Take the options that make the greatest total reward sure.
latency: {command: 500 ms, news: 500 ms}   # Commands and reports may be this late.

# Tasks take turns at a resource. Give its capacity, or the names of its units.
resources: {lift: 1}

# The robot picks an option during the run, once it knows enough. The numbers are rewards.
choices:
  handover: {options: {in_person: 10, drop_off: 4}}

# The world decides how long a task takes, within its duration. The robot sees when it ends.
tasks:
  drive:
    duration: [8, 15]
    distribution: {type: triangular, low: 8, mode: 10, high: 15}   # Only simulation uses this.
    payload: {action: drive, to: lift}                             # This is sent with the command.
  ride up: {duration: [1, 2], after: [drive], uses: {lift: 1}}

  # A task with `when` happens only if that option is chosen.
  find the nurse: {duration: [4, 8], after: [ride up], when: {handover: in_person}}
  drop off:       {duration: [1, 2], after: [ride up], when: {handover: drop_off}}
  sign off:       {duration: 30 s, after: [find the nurse, drop off]}

# A link says: min <= time of `to` - time of `from` <= max. Left out, they are 0 and inf.
# If the plan cannot be kept, `stpu optimize` may move this `max`, at a cost of 2 a minute.
links:
  - {name: deadline, from: origin, to: sign off.end, max: 22, relax: {max: 2}}
