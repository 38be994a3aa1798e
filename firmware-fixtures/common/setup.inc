# Every file starts with this, and ends with end.inc: known report settings, soft limits off, millimetres.
#
# Five firmware facts shape the lines here and in the tests:
# - TinyG takes a line with no axis words for a move in the current motion mode. That leaves a cycle open, and a setting
#   made then is not saved (observed on 440.21). So such lines are sent under G80, and M2 closes the cycle.
# - Grbl refuses every axis word under G80, even those of G10 and G92 (observed). Its M2 selects G1.
# - M2 resets the modes only when it runs, and a move behind it parks g2core (observed on 101.03). So no G-code follows it
#   in the same list.
# - Below jv 3, TinyG 449 leaves the values out of its replies (observed).
# - F is applied before G20 or G21 on the same line (source, gcode_parser). So F is on a later line.
#
# The precision allows for rounding. After a move, motion.inc also allows for the size of a step.
# In `require`, null lets in a firmware that has no such key.

{ defaults: { precision: 0.002, timeout: 60, fail_returned_er: true } }

{ before_all: { before: ["G80 G94", "M2"] } }

{
  t: {
    label: "Save and set the reports and the soft limit switch",
    setup: true,
    require: { firmware: { $in: ["g2core", "tinyg"] } },
    send: ["{jv:n}", "{sv:n}", "{si:n}", "{sl:n}", "{jv:3}", "{sv:1}", "{si:200}", "{sl:0}"],
    capture: { jv: "r[0].jv", sv: "r[1].sv", si: "r[2].si", sl: "r[3].sl" }
  },
  r: { status: 0 }
}

# These are the defaults, and writing an unchanged value does not wear the storage. FluidNC's $13 and $20 are read-only.
{
  t: {
    label: "Save and set $10, $13 and $20 of ${firmware}",
    setup: true,
    require: { firmware: "${firmware}" },
    send: ["$$", "$10=${fields}", "$13=0", "$20=0"],
    capture: { mask: "r[0].10", inches: "r[0].13", sl: "r[0].20" },
    each: [{ firmware: "grbl", fields: 1 }, { firmware: "grblhal", fields: 511 }]
  },
  r: { status: 0 }
}

{ t: { label: "Save the units", setup: true, send: ["G17 G54 G90"], capture: { unit: "sr.unit" } }, r: { status: 0 } }

# The feed is kept in millimetres, as 101.03 reports it so even under G20.
{ t: { label: "Save the feed", setup: true, send: ["G21"], capture: { feed: "sr.feed" } }, r: { status: 0 } }
