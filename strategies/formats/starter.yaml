# A plan for stpu. Edit it, then:
#   stpu check FILE        can it always be kept?
#   stpu show FILE         by which rules?
#   stpu simulate FILE     how does it fare in many runs?
#   stpu run FILE --speed 600
name: delivery
unit: min        # of bare numbers: ms, s, min, h or d. A bound may have its own: 90 s
origin: start    # the event at time 0

# Naming an event in a link creates it. List one here to send a payload with its command.
events:
  depart: {payload: {action: drive, to: ward}}

# The robot picks an option during the run: the best rewarded that is still safe.
choices:
  handover:
    options: {in_person: 10, drop_off: 4}

# A link says: min <= time of `to` - time of `from` <= max. Left out, they are 0 and inf.
links:
  - {name: load, from: start, to: depart, min: 90 s, max: 5}

  # The world decides how long a contingent link takes. The robot sees when it ends.
  # Its distribution is for simulation only; the proof covers all of min to max.
  - name: drive
    from: depart
    to: arrive
    min: 8
    max: 15
    contingent: true
    distribution: {type: triangular, low: 8, mode: 10, high: 15}

  # A link with `when` counts only if that option is chosen.
  - {name: find the nurse, from: arrive, to: done, min: 6, max: 10, when: {handover: in_person}}
  - {name: drop off, from: arrive, to: done, min: 1, max: 2, when: {handover: drop_off}}

  # If the plan cannot be kept, `stpu optimize` may move this `max`, at a cost of 2 a minute.
  - {name: deadline, from: start, to: done, max: 20, relax: {max: 2}}
