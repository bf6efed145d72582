# A double-blind study of real against sham feedback. The visits are cut to about two minutes, so
# that `nfb study simulate` is quick: for a real study, copy this file and lengthen them.
format: 1
name: example
title: Alpha training against yoked sham

arms: [real, sham]
participants: 12
randomisation:
  seed: 1
  blocks: [2, 4]

visits:
  - train: alpha-up
    parameters: {baseline: 30 s, blocks: 2, trials: 2, block_rest: 10 s}
    repeat: 4

cred_nf:
  2b: Participants and operators are blind. Only the coordinator knows the passphrase.
