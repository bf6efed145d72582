# After the design of the ICAN trial: theta/beta against a sham that carries the child's own
# artifacts, 3:2, at two sites. Give each site its file with `nfb study site`.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: adhd-two-sites
title: Theta/beta for ADHD at two sites

arms: {real: 3, sham: 2}
own_artifacts: true
participants: 140
randomisation:
  blocks: [5]
  strata:
    site: [North, South]

visits:
  - {assess: resting, timepoint: pre, day: 0}
  - {train: examples/theta-beta-adhd, repeat: 19, day: 2, every: 2, window: 3}
  - {assess: resting, timepoint: mid, day: 42, window: 7}
  - {train: examples/theta-beta-adhd, repeat: 19, day: 44, every: 2, window: 3}
  - {assess: resting, timepoint: post, day: 84, window: 7}

# An outside rating. Enter its scores with `nfb participant score`, or in the console.
primary: {score: Inattention, better: lower, over: [pre, mid, post]}
power: {effect: 0.6, dropout: 10%}
