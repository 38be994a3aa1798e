# Puts back what setup.inc changed. These are setup steps, since a hook is the same for every firmware.

{ defaults: { tags: [], require: {} } }

# `unit` is 0 under G20 and 1 under G21.
{
  t: { label: "Put the feed and the units back", setup: true, send: ["G80 G94 G21", "F${feed}", "G2${unit}", "M2"] },
  r: { status: 0 }
}
{
  t: {
    label: "Put the reports and the soft limit switch back",
    setup: true,
    require: { firmware: { $in: ["g2core", "tinyg"] } },
    send: ["{sl:${sl}}", "{si:${si}}", "{sv:${sv}}", "{jv:${jv}}"]
  },
  r: { status: 0 }
}
{
  t: {
    label: "Put $10, $13 and $20 back",
    setup: true,
    require: { firmware: { $in: ["grbl", "grblhal"] } },
    send: ["$10=${mask}", "$13=${inches}", "$20=${sl}"]
  },
  r: { status: 0 }
}
