name: ferry
unit: min
events:
  sail: {payload: {horn: true, blasts: 2}}
choices:
  route:
    options: {quay: 1, park: 2.5}
links:
  - {from: origin, to: sail, min: 2, max: 5.5, name: board}
  - from: sail
    to: dock
    min: 20
    max: 30
    contingent: true
  - {from: dock, to: café, min: 1, when: {route: quay}}
  - {from: origin, to: café, max: 1200}
