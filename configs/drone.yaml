# A drone scans a mast, and takes close-ups only if it finds a defect. A gust may make it land twice.
name: drone
unit: min
prefer: total
latency: {command: 500 ms, news: 500 ms}

choices:
  close-ups: {options: {thorough: 10, quick: 4}, when: {scan: defect}}

tasks:
  fly out:     {duration: [4, 7]}
  scan:        {duration: [5, 8], after: [fly out], outcomes: {clean: 0.7, defect: 0.3}}
  all sides:   {duration: [6, 8], after: [scan], when: {close-ups: thorough}}
  one side:    {duration: [2, 3], after: [scan], when: {close-ups: quick}}
  fly home:    {duration: [4, 7], after: [scan, all sides, one side]}
  land:        {duration: [1, 2], after: [fly home], outcomes: {down: 0.9, gust: 0.1}, deadline: 30}
  land again:  {duration: [2, 3], after: [land], when: {land: gust}, deadline: 32}
