# Notes the settings that the tests rely on or change. The empty before_all has the runner end a program and clear an alarm.

{ defaults: { precision: 0.01, fail_refused: true } }
{ before_all: { before: [] } }

{
  t: {
    label: "Read the settings of g2core",
    setup: true,
    require: { firmware: "g2core" },
    send: ["G80 G21", "{x:n}", "{y:n}", "{z:n}", "{sl:n}", "{lim:n}"],
    capture: {
      xback: "r.x.zb", yback: "r.y.zb", zback: "r.z.zb",
      xinput: "r.x.hi", yinput: "r.y.hi", zinput: "r.z.hi",
      soft: "r.sl", hard: "r.lim"
    }
  },
  r: { status: 0 }
}
{
  t: {
    label: "Read the settings of TinyG",
    setup: true,
    require: { firmware: "tinyg" },
    send: ["G80 G21", "{x:n}", "{y:n}", "{z:n}", "{sl:n}"],
    capture: {
      xback: "r.x.zb", yback: "r.y.zb", zback: "r.z.zb",
      xsn: "r.x.sn", xsx: "r.x.sx", ysn: "r.y.sn", ysx: "r.y.sx", zsn: "r.z.sn", zsx: "r.z.sx",
      soft: "r.sl"
    }
  },
  r: { status: 0 }
}
{
  t: {
    label: "Read the settings of Grbl",
    setup: true,
    require: { firmware: { $in: ["grbl", "grblhal"] } },
    send: ["$$"],
    capture: { xback: "r.27", yback: "r.27", zback: "r.27", soft: "r.20", hard: "r.21", homing: "r.22" }
  },
  r: { status: 0 }
}
