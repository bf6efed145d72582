# After the design of Strehl and others: slow cortical potentials against muscle feedback. The two
# protocols' steps differ, and `nfb study check` says what an operator can notice of that.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: scp-against-emg
title: Slow cortical potentials against EMG feedback

arms:
  scp: {}
  emg: {train: examples/emg-control}
participants: 144

visits:
  - {assess: resting, timepoint: pre}
  - {train: examples/scp-ratio, repeat: 12}
  - {train: examples/scp-ratio, parameters: {ratio: "80:20"}, repeat: 13}
  - {assess: resting, timepoint: post}

primary: {score: ADHD rating, better: lower, before: pre, after: post}
power: {effect: 0.45, dropout: 10%}
