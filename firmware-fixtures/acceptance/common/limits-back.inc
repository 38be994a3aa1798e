# g2core remembers a switch that closed while its limits were off, and raises it when they come on.
{
  t: { label: "Forget those switches", setup: true, require: { firmware: "g2core" }, send: ["{lim:1}"] },
  er: { display: false }
}
{
  t: { label: "Put the limits back", setup: true, require: { firmware: "g2core" }, send: ["{clear:n}", "{lim:${hard}}", "{sl:${soft}}"] },
  r: { status: 0 }
}
