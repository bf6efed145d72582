# After the design of Zoefel and others: upper alpha, from each person's own peak, against no training.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: own-alpha
title: Upper alpha against no training

arms: [real, no_training]
participants: 24

visits:
  - {assess: resting, parameters: {eyes: closed}, timepoint: pre, day: 0}
  - train: examples/upper-alpha-shared
    parameters:
      peak: {peak: [7, 14], site: Pz, at: pre}
    repeat: 5
    day: 0
    every: 1
  - {assess: resting, parameters: {eyes: closed}, timepoint: post, day: 4, window: [0, 1]}

# An outside test. Enter its scores with `nfb participant score`, or in the console.
primary: {score: Mental rotation, better: higher, before: pre, after: post}
