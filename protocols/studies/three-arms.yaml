# Real feedback, sham feedback and no training, with a resting recording before and after.
# The visits are cut short for `nfb study simulate`: for a real study, lengthen them.
format: 1
name: three-arms
title: Alpha training against sham and no training

arms: {real: 1, sham: 1, no_training: 1}
participants: 12
randomisation:
  seed: 1
  blocks: [3, 6]
  strata:
    age: [under 65, 65 and over]

visits:
  - assess: resting
    parameters: {baseline: 1 min, label: pre}
    timepoint: pre
  - train: alpha-up
    parameters: {baseline: 30 s, blocks: 2, trials: 2, block_rest: 10 s}
    repeat: 2
  - assess: resting
    parameters: {baseline: 1 min, label: post}
    timepoint: post
