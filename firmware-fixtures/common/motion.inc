# Every file that moves starts with this. Each test begins at X0 Y0 Z0 of a G92 offset, wherever the machine is, and
# is followed by a traverse back there.

# include setup.inc

# g2core times a report when it is first requested (observed on 101.03), so one may still be due at the old interval.
{
  t: {
    label: "Let a late report pass",
    setup: true,
    require: { firmware: { $in: ["g2core", "tinyg"] } },
    send: ["G21", "del ${si}e-3"]
  },
  r: { status: 0 }
}

# A duration has two bounds. The lower is the path over the feed, less about 0.15 s, since a busy host sees the end less
# exactly. The upper adds about 0.5 s for the wire and the host, and time for each start and stop: the speed in mm/s over
# the value that is read here. For a jerk that is only a rough guide, so there is more to spare at the higher speeds.
{
  t: {
    label: "Read the accelerations and the top speed of Z",
    setup: true,
    require: { firmware: { $in: ["grbl", "grblhal", "fluidnc"] } },
    send: ["$$"],
    capture: { xacc: "r.120", yacc: "r.121", zacc: "r.122", zrate: "r.112" }
  },
  r: { status: 0 }
}
{
  t: {
    label: "Read the jerks and the top feed of Z",
    setup: true,
    require: { firmware: { $in: ["g2core", "tinyg"] } },
    send: ["{xjm:n}", "{yjm:n}", "{zjm:n}", "{zfr:n}"],
    capture: { xacc: "r[0].xjm", yacc: "r[1].yjm", zacc: "r[2].zjm", zrate: "r[3].zfr" }
  },
  r: { status: 0 }
}
{
  t: {
    label: "Note where the machine stands",
    setup: true,
    send: ["G92.1"],
    capture: { x0: "sr.mpox", y0: "sr.mpoy", z0: "sr.mpoz" }
  },
  r: { status: 0 }
}

{ before_each: { before: ["G21 G17 G54 G90", "G92 X0 Y0 Z0"] } }

# All three axes are named, since TinyG keeps the target of a refused move (source, canonical_machine.c).
# G92.1 is needed, since M2 on g2core only suspends the offset (source, canonical_machine.cpp).
{ after_each: { after: ["G21 G90 G94 G53 G0 X${x0} Y${y0} Z${z0}", "G80", "G92.1", "M2"] } }

# The Grbl family and FabMo's g2core go to the nearest whole step.
{ defaults: { step_precision: 0.5, tags: ["motion"], require: { xam: { $in: [1, null] } } } }
