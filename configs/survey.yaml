# A survey vehicle picks its sites by how late it is. It must surface while its boat is on station,
# and cannot idle for long, so no sites chosen in advance suit both an early and a late dive.
# It fits its window so exactly that it has no room for a `latency`.
name: survey
unit: min
origin: launch

events:
  start_wreck: {payload: {action: survey, site: wreck}}
  start_reef: {payload: {action: survey, site: reef}}
  start_sample: {payload: {action: sample_water}}
  ascend: {payload: {action: ascend}}

choices:
  site:
    options: {wreck: 100, reef: 60} # option: reward
  extra:
    options: {sample: 20, none: 0}

links:
  # A contingent link is one whose duration the world decides. The proof uses min and max;
  # the simulator draws from the distribution, which now and then falls outside them.
  - {name: dive, from: launch, to: at_depth, min: 20, max: 50, contingent: true,
     distribution: {type: normal, mean: 35, sd: 7}}

  - {from: at_depth, to: start_wreck, max: 5, when: {site: wreck}}
  - {name: wreck survey, from: start_wreck, to: wreck_done, min: 50, max: 60, contingent: true,
     when: {site: wreck}, distribution: {type: normal, mean: 55, sd: 2.5}}
  - {from: wreck_done, to: leave_site, max: 5, when: {site: wreck}}

  - {from: at_depth, to: start_reef, max: 5, when: {site: reef}}
  - {name: reef survey, from: start_reef, to: reef_done, min: 25, max: 35, contingent: true,
     when: {site: reef}, distribution: {type: normal, mean: 30, sd: 2.5}}
  - {from: reef_done, to: leave_site, max: 5, when: {site: reef}}

  - {from: leave_site, to: start_sample, max: 2, when: {extra: sample}}
  - {name: sampling, from: start_sample, to: sample_done, min: 10, max: 14, contingent: true,
     when: {extra: sample}}
  - {from: sample_done, to: ascend, max: 2, when: {extra: sample}}
  - {from: leave_site, to: ascend, max: 2, when: {extra: none}}

  - {name: ascent, from: ascend, to: surfaced, min: 8, max: 12, contingent: true}
  - {name: boat on station, from: launch, to: surfaced, min: 90, max: 105}
