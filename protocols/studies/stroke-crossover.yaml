# After the design of Mottaz and others: connectivity of the motor area against a control area.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: stroke-crossover
title: Motor connectivity after stroke, as a crossover

arms:
  motor: {parameters: {region: left_motor}}
  control: {parameters: {region: right_prefrontal}}
crossover: [[motor, control], [control, motor]]
washout: 4 weeks
participants: 10

visits:
  - {assess: resting, period: 1, timepoint: pre 1}
  - {train: examples/motor-connectivity, period: 1, repeat: 8}
  - {assess: resting, period: 1, timepoint: post 1}
  - {assess: resting, period: 2, timepoint: pre 2}
  - {train: examples/motor-connectivity, period: 2, repeat: 8}
  - {assess: resting, period: 2, timepoint: post 2}

primary: {score: Arm function, better: higher, before: [pre 1, pre 2], after: [post 1, post 2]}
