# After the design of frontal-midline theta training: each person trains their own theta peak
# ± 1 Hz. The peak is taken at rest here. To take it from a task, assess with a protocol of your own.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: own-theta
title: Own theta band against sham

arms: [real, sham]
participants: 40

visits:
  - {assess: resting, timepoint: pre, day: 0}
  - train: examples/fm-theta
    parameters:
      theta_band: {peak: [4, 8], site: Fz, at: pre, plus: [-1, 1]}
    repeat: 8
    day: 1
    every: 2
    window: 1
  - {assess: resting, timepoint: post, day: 17, window: [1, 2]}

primary: {rest: theta, sites: Fz, better: higher, before: pre, after: post}
