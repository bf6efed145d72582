# After a design that sets infra-slow training against training of the heart rate's variability.
# The two look nothing alike, so the study is open: only the allocation is concealed.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: infra-slow-against-heart
title: Infra-slow against heart-rate variability

arms:
  infra_slow: {}
  heart: {train: hrv}
open_label: true
participants: 30

visits:
  - {assess: resting, timepoint: pre}
  - {train: examples/infra-slow, repeat: 10}
  - {assess: resting, timepoint: post}

primary: {score: Anxiety, better: lower, before: pre, after: post}
