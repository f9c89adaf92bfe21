# Three robots each fetch two loads and unload them at one of two docks, first come, first served.
name: warehouse
unit: min
latency: {command: 1 s, news: 1 s}
resources:
  dock: [north, south]

tasks:
  ada fetches:        {duration: [4, 9], payload: {robot: ada, aisle: 3}}
  ada unloads:        {duration: [3, 5], after: [ada fetches], uses: {dock: 1}}
  ada fetches again:  {duration: [5, 12], after: [ada unloads], payload: {robot: ada, aisle: 7}}
  ada unloads again:  {duration: [3, 5], after: [ada fetches again], uses: {dock: 1}, deadline: 50}

  bob fetches:        {duration: [3, 10], payload: {robot: bob, aisle: 1}}
  bob unloads:        {duration: [3, 5], after: [bob fetches], uses: {dock: 1}}
  bob fetches again:  {duration: [4, 8], after: [bob unloads], payload: {robot: bob, aisle: 2}}
  bob unloads again:  {duration: [3, 5], after: [bob fetches again], uses: {dock: 1}, deadline: 50}

  cleo fetches:       {duration: [5, 8], payload: {robot: cleo, aisle: 5}}
  cleo unloads:       {duration: [3, 5], after: [cleo fetches], uses: {dock: 1}}
  cleo fetches again: {duration: [6, 11], after: [cleo unloads], payload: {robot: cleo, aisle: 9}}
  cleo unloads again: {duration: [3, 5], after: [cleo fetches again], uses: {dock: 1}, deadline: 50}
