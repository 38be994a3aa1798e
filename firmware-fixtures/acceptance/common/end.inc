{
  t: { label: "Put the homing setting back", setup: true, require: { firmware: { $in: ["grbl", "grblhal"] } }, send: ["$22=${homing}"] },
  r: { status: 0 }
}
