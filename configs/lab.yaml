# Two samples share a pipettor and a reader. A sample spoils if it waits more than 4 minutes to be read.
# If a step overruns and something has to break, the deadline gives way first, since only it has a cost.
name: lab cell
unit: min
latency: {command: 2 s, news: 1 s}
resources: {pipettor: 1, reader: 1}

events:
  park: {on_abort: true, payload: {device: arm, action: park}}

tasks:
  dose A:     {duration: [3, 4], uses: {pipettor: 1}}
  incubate A: {duration: [20, 21], after: {dose A: {max: 2}}}
  read A:     {duration: [5, 7], after: {incubate A: {max: 4}}, uses: {reader: 1}}

  dose B:     {duration: [3, 4], uses: {pipettor: 1}}
  incubate B: {duration: [20, 21], after: {dose B: {max: 2}}}
  read B:     {duration: [5, 7], after: {incubate B: {max: 4}}, uses: {reader: 1}}

links:
  - {from: read A.end, to: park}
  - {from: read B.end, to: park}
  - {name: shift, from: origin, to: park, max: 42, relax: {max: 1}}
