// The panel: title, totals, legend, layer switch and the table of sites. On a phone it folds down to its head.

const NARROW = 640; // pixels
const KEY_RADIUS = 18; // pixels; the key keeps its height, or the table would jump as the map is zoomed
const TABLE_HEADS = { customers: "Customers", demand: "Demand", mean_min: "Mean time", mean_dist: "Mean" };

function section(name, ...children) {
  return element("section", "gw-" + name.toLowerCase(), element("h2", "", name), ...children);
}

function legendEntry(symbol, ...label) {
  return element("div", "gw-entry", symbol, element("span", "", ...label));
}

function sizeKey(plan, customers) {
  const { full, least } = customers.sizes();
  const top = roundDown(customers.largest * Math.min((KEY_RADIUS / full) ** 2, 1));
  const steps = [top / 100, top / 10, top].map((value) => [value, full * Math.sqrt(value / customers.largest)]);
  const circles = steps.filter(([value, radius]) => value === top || radius >= least).map(([value, radius]) => {
    const circle = element("span", "gw-circle");
    circle.style.width = circle.style.height = 2 * Math.max(radius, least) + "px";
    return legendEntry(circle, numberText(value));
  });
  const caption = [typed(plan.labels.demand), plan.customers.counts ? " of a cell" : " of a customer"];
  return element("div", "gw-key gw-sizes", element("div", "", ...caption), element("div", "gw-entries", ...circles));
}

function uncertaintyKey({ breaks, colours }) {
  const steps = colours.map((colour) => Object.assign(element("span"), { style: "background:" + colour }));
  return element(
    "div", "gw-key",
    "Close calls: the darker a customer, the more nearly other facilities would serve it as well",
    element("div", "gw-ramp", ...steps),
    element("div", "gw-breaks", ...breaks.map((value) => element("span", "", value.toFixed(2))))
  );
}

// Only what the map shows at the moment.
function legendOf(map, plan, { sites, customers, territories, routes, reach, unchosen, oldSites, suppliers, land }) {
  const shown = (layer) => layer && map.hasLayer(layer), symbol = (name) => element("span", "gw-symbol gw-" + name);
  const circles = shown(customers.layer) || shown(customers.uncertainty);
  const kinds = shown(sites.layer) ? plan.sites.existing : [];
  const entries = [
    [kinds.includes(0), element("span", "gw-badge"), "New facility"],
    [kinds.includes(1), element("span", "gw-badge gw-existing"), "Existing facility"],
    [shown(oldSites), oldSiteMark(), "Old site, closed"],
    [shown(suppliers), supplierMark(), "Supplier"],
    [shown(suppliers), symbol("line gw-flow"), "Supplies, by demand"],
    [shown(unchosen), symbol("diamond"), "Candidate, not chosen"],
    [territories && shown(territories.layer), symbol("area"), "Territory"],
    [shown(reach), symbol(plan.roads ? "within" : "dashed"), plan.labels.within],
    [circles && !customers.varied, symbol("dot"), plan.customers.counts ? "Cell of customers" : "Customer"],
    [circles && shown(customers.moves), symbol("dot gw-moving"), "Changes facility"],
    [circles && shown(customers.moves), symbol("dot gw-staying"), "Keeps its facility"],
    [circles && customers.anyBeyond, symbol("dot gw-failed"), plan.labels.beyond],
    [circles && customers.anyUnserved, element("span", "gw-cross", "\u00d7"), "Not served"],
    [circles && customers.anyLeftOut, symbol("ring"), "Left out"],
    [shown(customers.links), symbol("line"), "Link"],
    [shown(routes), symbol("line"), "Routes, by demand"],
    [shown(land.allowed), symbol("open-land"), "Allowed land"],
    [shown(land.excluded), symbol("closed-land"), "Excluded land"],
  ].filter(([on]) => on);
  const keys = [element("div", "gw-entries", ...entries.map(([, ...entry]) => legendEntry(...entry)))];
  if (circles && customers.varied) keys.push(sizeKey(plan, customers));
  if (shown(customers.uncertainty)) keys.push(uncertaintyKey(customers.classes));
  return keys;
}

function siteTable(plan, sites, { light, visit }) {
  const { titles, figures } = plan.sites, named = titles.some((title) => title.length);
  const known = Object.keys(TABLE_HEADS).filter((name) => figures[name] && !(name === "mean_dist" && figures.mean_min));
  const columns = named ? known.slice(-2) : known;
  const rows = sites.places.map((_, site) => {
    const lines = titles[site].map((line) => element("div", "", typed(line)));
    const title = named ? element("td", "gw-name", ...lines) : null;
    const cells = columns.map((name) => element("td", "", typed(figures[name][1][site])));
    const row = element("tr", "", element("td", "", sites.badge(site)), title, ...cells);
    row.tabIndex = 0;
    row.onpointerenter = (event) => event.pointerType === "mouse" && light(site);
    row.onpointerleave = (event) => event.pointerType === "mouse" && light(-1);
    row.onclick = () => visit(site);
    row.onkeydown = (event) => event.key === "Enter" && visit(site);
    return row;
  });
  const heads = columns.map((name) => element("th", "", typed(TABLE_HEADS[name])));
  const head = element("tr", "", element("th", "", "No."), named ? element("th", "gw-name", "Where") : null, ...heads);
  return element("table", "", element("thead", "", head), element("tbody", "", ...rows));
}

function summaryOf(plan) {
  const totals = plan.totals.map(([label, value]) =>
    element("div", "", element("dt", "", typed(label)), element("dd", "", value))
  );
  return [
    plan.subtitle && element("p", "gw-subtitle", plan.subtitle),
    element("dl", "gw-totals", ...totals),
    plan.findings.length && element("p", "gw-findings", typed(plan.findings.join(" "))),
    ...plan.notes.map((note) => element("p", "gw-note", note)),
  ].filter(Boolean);
}

function makePanel(map, plan, stepper) {
  const toggle = element("button", "gw-toggle"), body = element("div", "gw-body");
  const summary = element("div", "gw-summary", ...summaryOf(plan));
  const head = element("header", "", element("h1", "", typed(plan.title)), stepper, summary);
  const box = element("aside", "gw-panel", head, toggle, body);
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  L.DomEvent.on(box, "mousemove", L.DomEvent.stopPropagation);
  const control = Object.assign(L.control({ position: "topright" }), { onAdd: () => box }).addTo(map);
  const isNarrow = () => map.getSize().x < NARROW;

  function setOpen(open) {
    box.classList.toggle("gw-closed", !open);
    toggle.textContent = open ? "Hide details" : "Legend, layers and facilities";
    toggle.setAttribute("aria-expanded", open);
  }

  function fit() {
    const size = map.getSize(), narrow = isNarrow();
    if (narrow !== box.classList.contains("gw-narrow")) {
      box.classList.toggle("gw-narrow", narrow);
      control.setPosition(narrow ? "bottomleft" : "topright");
      if (narrow) box.parentNode.append(box); // under the scale bar
      setOpen(!narrow);
    }
    box.style.width = narrow ? size.x - 20 + "px" : "";
    box.style.maxHeight = (narrow ? 0.7 * size.y : size.y - 36) + "px";
  }

  toggle.type = "button";
  toggle.onclick = () => setOpen(box.classList.contains("gw-closed"));
  setOpen(plan.ownMap);
  fit();
  map.on("resize", fit);
  return {
    body,
    showTotals: (shown) => summary.replaceChildren(...summaryOf(shown)),
    makeRoom: () => isNarrow() && setOpen(false),
    // For fitBounds: keeps a view clear of the panel.
    padding: () => ({
      paddingTopLeft: [16, 20],
      paddingBottomRight: isNarrow() ? [16, box.offsetHeight + 44] : [box.offsetWidth + 30, 24],
    }),
  };
}
