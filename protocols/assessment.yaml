format: 1
name: Assessment for a brain map
summary: Rest with open and then closed eyes, with no feedback. Use a cap with the 19 standard sites.

parameters:
  baseline: {default: 3 min, help: Length of each of the two recordings.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}

schedule:
  - instruction: {duration: $intro, text: "Please sit still, loosen your jaw and look at the cross."}
  - record: {duration: $baseline, eyes: open, label: eyes open}
  - instruction: {duration: $intro, text: "Now close your eyes and stay awake, until you hear a chime."}
  - record: {duration: $baseline, eyes: closed, label: eyes closed}
  - end: {start_sound: end, text: "Finished. Thank you!"}
