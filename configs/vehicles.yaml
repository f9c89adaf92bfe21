# Two VDA 5050 vehicles each drive to a gate, visit the one dock, and drive back out of its way.
name: vehicles
unit: s
latency: {command: 1 s, news: 1 s}
resources: {dock: 1}

tasks:
  ada approaches:
    duration: [0.5, 6]
    payload:
      vda5050:
        vehicle: acme/001
        map: hall
        route:
          - {node: a1, x: 0, y: 0, theta: 0}
          - {node: gate1, x: 4, y: 2, theta: 0}
  ada docks:
    duration: [0.5, 8]
    after: [ada approaches]
    uses: {dock: 1}
    deadline: 40
    payload:
      vda5050:
        vehicle: acme/001
        map: hall
        route:
          - {node: gate1, x: 4, y: 2, theta: 0}
          - {node: dock, x: 6, y: 4, theta: 0, actions: [{actionType: noop, blockingType: HARD}]}
          - {node: gate1, x: 4, y: 2, theta: 0}

  bob approaches:
    duration: [0.5, 6]
    payload:
      vda5050:
        vehicle: acme/002
        map: hall
        route:
          - {node: a2, x: 0, y: 8, theta: 0}
          - {node: gate2, x: 4, y: 6, theta: 0}
  bob docks:
    duration: [0.5, 8]
    after: [bob approaches]
    uses: {dock: 1}
    deadline: 40
    payload:
      vda5050:
        vehicle: acme/002
        map: hall
        route:
          - {node: gate2, x: 4, y: 6, theta: 0}
          - {node: dock, x: 6, y: 4, theta: 0, actions: [{actionType: noop, blockingType: HARD}]}
          - {node: gate2, x: 4, y: 6, theta: 0}
