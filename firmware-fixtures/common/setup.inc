# Every file starts with this: JSON replies, filtered reports every 200 ms, soft limits off, millimetres.
#
# Four firmware facts shape the lines here and in the tests:
# - TinyG takes a line with no axis words for a move in the current motion mode. That leaves a cycle open, and a setting
#   made then is not saved (observed on 440.21). So such lines are sent under G80, and M2 closes the cycle.
# - M2 resets the modes only when it runs, and a move behind it parks g2core (observed on 101.03). So no G-code follows it
#   in the same list.
# - Below jv 3, TinyG 449 leaves the values out of its replies (observed).
# - F is applied before G20 or G21 on the same line (source, gcode_parser). So it stands on a later line.

{ defaults: { precision: 0.002, timeout: 60, fail_returned_er: true } }

{ before_all: { before: ["G80 G94", "M2"] } }

{
  t: {
    label: "Save the report settings, the soft limit switch, the units and the feed",
    setup: true,
    send: ["{jv:n}", "{sv:n}", "{si:n}", "{sl:n}", "{unit:n}", "G21", "{feed:n}"],
    capture: { jv: "r[0].jv", sv: "r[1].sv", si: "r[2].si", sl: "r[3].sl", unit: "r[4].unit", feed: "r[6].feed" }
  },
  r: { status: 0 }
}
{
  t: { label: "Set them for the tests", setup: true, send: ["{jv:3}", "{sv:1}", "{si:200}", "{sl:0}", "G17 G54 G90"] },
  r: { status: 0 }
}

# `unit` is 0 under G20 and 1 under G21. The feed is kept in millimetres, as 101.03 reports it so even under G20.
{
  after_all: {
    after: ["G80 G94 G21", "F${feed}", "G2${unit}", "M2", "{sl:${sl}}", "{si:${si}}", "{sv:${sv}}", "{jv:${jv}}"]
  }
}
