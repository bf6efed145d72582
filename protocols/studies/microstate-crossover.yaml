# After the design of training microstate D up and down, in both orders.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: microstate-crossover
title: Microstate D up and down, as a crossover

arms:
  up: {parameters: {direction: 1}}
  down: {parameters: {direction: -1}}
crossover: [[up, down], [down, up]]
washout: 7 days
participants: 20

visits:
  - {train: examples/microstate-d, period: 1, timepoint: first, repeat: 10}
  - {train: examples/microstate-d, period: 2, timepoint: second, repeat: 10}

primary: {feature: share_d, better: higher, after: [first, second]}
