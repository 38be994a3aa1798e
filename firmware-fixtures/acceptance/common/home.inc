# Every file that moves starts with this, and ends with end.inc. Home is X${x0} Y${y0} Z${z0} in machine coordinates.
# `top` is the Z of home as a probing move reads it: TinyG takes that move's target in machine coordinates.

# include settings.inc

{ defaults: { tags: ["motion"], require: { firmware: { $in: ["g2core", "tinyg", "grbl", "grblhal"] } } } }

{
  t: { label: "Switch homing on", setup: true, require: { firmware: { $in: ["grbl", "grblhal"] }, "22": 0 }, send: ["$22=1"] },
  r: { status: 0 }
}

# g2core counts an axis as homed even if it never met its switch, which the tests of homing and limits find out, or never
# left it. To home again from there would drive the axis against its end.
{
  t: {
    label: "Home g2core",
    require: { firmware: "g2core" },
    fail: "hard",
    send: ["G21 G90 G94 G28.2 X0 Y0 Z0"],
    capture: { x0: "sr.mpox", y0: "sr.mpoy", z0: "sr.mpoz", top: "sr.posz" }
  },
  r: { status: 0 },
  sr: { homx: 1, homy: 1, homz: 1, "in${xinput}": 0, "in${yinput}": 0, "in${zinput}": 0 },
  er: []
}
{
  t: {
    label: "Home TinyG",
    require: { firmware: "tinyg" },
    fail: "hard",
    send: ["G21 G90 G94 G28.2 X0 Y0 Z0"],
    capture: { x0: "sr.mpox", y0: "sr.mpoy", z0: "sr.mpoz", top: "sr.mpoz" }
  },
  r: { status: 0 },
  sr: { homx: 1, homy: 1, homz: 1 },
  er: []
}
{
  t: {
    label: "Home Grbl",
    require: { firmware: { $in: ["grbl", "grblhal"] } },
    fail: "hard",
    send: ["$H", "G21 G90 G94"],
    capture: { x0: "sr.mpox", y0: "sr.mpoy", z0: "sr.mpoz", top: "sr.posz" }
  },
  r: { status: 0 },
  sr: { stat: 3, limx: 0, limy: 0, limz: 0 },
  er: []
}
