// A sweep's curve, and the control that steps through its plans.

const CHART = { width: 300, height: 92, left: 8, right: 292, top: 16, bottom: 76 };

// A step holds only what differs from the plan that the page opens on.
function stepOf(plan, step) {
  const changes = plan.sweep.steps[step];
  return { ...plan, ...changes, customers: { ...plan.customers, ...changes.customers } };
}

function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(made, attributes);
  made.append(...children);
  return made;
}

function makeCurve({ ks, values, texts, suggested }, choose) {
  const { width, height, left, right, top, bottom } = CHART, most = Math.max(...values) || 1, last = ks.length - 1;
  const xs = ks.map((k) => left + (right - left) * (last ? (k - ks[0]) / (ks[last] - ks[0]) : 0.5));
  const at = (step) => ({ cx: xs[step], cy: bottom - ((bottom - top) * values[step]) / most });
  const points = ks.map((_, step) => Object.values(at(step))).join(" "), every = Math.ceil(ks.length / 14);
  const current = shape("circle", { r: 5, fill: "#2b6cb8" }), figure = shape("text", {});
  const tick = (x, k) => shape("text", { x, y: height - 3, "text-anchor": "middle" }, k);
  const ring = { r: 7, fill: "none", stroke: "#e8861a", "stroke-width": 2 };
  const svg = shape(
    "svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true },
    shape("path", { d: `M0 ${bottom}H${width}`, stroke: "#c3c8d0" }),
    shape("polyline", { points, fill: "none", stroke: "#2b6cb8", "stroke-width": 1.5 }),
    ...ks.map((_, step) => shape("circle", { ...at(step), r: 2, fill: "#2b6cb8" })),
    ...ks.flatMap((k, step) => (step % every ? [] : tick(xs[step], k))),
    suggested === null ? "" : shape("circle", { ...at(suggested), ...ring }),
    current,
    figure
  );
  svg.onclick = (event) => {
    const box = svg.getBoundingClientRect();
    const apart = xs.map((x) => Math.abs(box.x + (x * box.width) / width - event.clientX));
    choose(apart.indexOf(Math.min(...apart)));
  };

  function mark(step) {
    const { cx, cy } = at(step), anchor = cx < 40 ? "start" : cx > width - 40 ? "end" : "middle";
    setAttributes(current, { cx, cy });
    setAttributes(figure, { x: cx, y: cy - 8, "text-anchor": anchor });
    figure.textContent = texts[step];
  }
  return { svg, mark };
}

function makeStepper(sweep, show) {
  const last = sweep.ks.length - 1, readout = element("output"), curve = makeCurve(sweep, choose);
  const slider = Object.assign(element("input"), { type: "range", min: 0, max: last });
  const buttons = [["\u2212", "Fewer facilities", -1], ["+", "More facilities", 1]];
  const [fewer, more] = buttons.map(([sign, label, change]) => {
    const button = Object.assign(element("button", "", sign), { type: "button" });
    button.onclick = () => choose(shown + change);
    button.setAttribute("aria-label", label);
    return button;
  });
  let shown = sweep.opening;

  // The buttons are never disabled, which would take the keyboard's focus away.
  function update() {
    const text = `${sweep.kLabel}: ${sweep.ks[shown]}` + (shown === sweep.suggested ? " (suggested)" : "");
    readout.textContent = text;
    slider.value = shown;
    slider.setAttribute("aria-valuetext", `${text}. ${sweep.label}: ${sweep.texts[shown]}`);
    fewer.setAttribute("aria-disabled", shown === 0);
    more.setAttribute("aria-disabled", shown === last);
    curve.mark(shown);
  }

  function choose(step) {
    if (step < 0 || step > last || step === shown) return;
    shown = step;
    update();
    show(step);
  }

  slider.setAttribute("aria-label", "Number of facilities");
  slider.oninput = () => choose(Number(slider.value));
  update();
  return element(
    "div", "gw-stepper",
    element("p", "", typed(sweep.label)),
    curve.svg,
    element("div", "gw-step-row", fewer, slider, more),
    readout,
    element("p", "gw-verdict", typed(sweep.verdict))
  );
}
