format: 1
name: Resting recording
summary: A recording with no feedback, to compare before and after a course of training.

parameters:
  baseline: {default: 2 min, help: Length of the recording.}
  eyes: {default: open, choices: [open, closed], help: Closed eyes need sound for the ending.}
  label: {default: "", help: "A name for the recording, such as pre or post."}

schedule:
  - instruction: {text: "Please sit still and rest, with your eyes $eyes, until you hear a chime."}
  - record: {duration: $baseline, eyes: $eyes, label: $label}
  - end: {start_sound: end, text: "Finished. Thank you!"}
