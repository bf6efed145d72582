# After a design in which the control arm trains another 4 Hz band at each visit.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: alpha-against-bands
title: Alpha against random bands

arms:
  alpha: {}
  random:
    parameters:
      band: {draw: [[13, 17], [14, 18], [15, 19], [16, 20], [4, 8]], each: visit}
participants: 50

visits:
  - {assess: resting, timepoint: pre, day: 0}
  - {train: examples/alpha-or-band, repeat: 12, day: 2, every: 2, window: 1}
  - {assess: resting, timepoint: post, day: 28, window: 3}

primary: {rest: alpha_power, sites: [C3, C4], better: higher, before: pre, after: post}
power: {effect: 0.75}
