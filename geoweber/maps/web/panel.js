// The panel: title, totals, legend, layer switch and the table of sites. On a phone it folds down to its head.

const NARROW = 640; // pixels
const KEY_RADIUS = 18; // pixels; the key keeps its height, or the table would jump as the map is zoomed
const TABLE_HEADS = { customers: "Customers", demand: "Demand", mean_min: "Mean time", mean_dist: "Mean dist." };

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
  const caption = [typed(plan.demandLabel), plan.customers.counts ? " of a cell" : " of a customer"];
  return element("div", "gw-key gw-sizes", element("div", "", ...caption), element("div", "gw-entries", ...circles));
}

function uncertaintyKey({ breaks, colours }) {
  const steps = colours.map((colour) => Object.assign(element("span"), { style: "background:" + colour }));
  return element(
    "div", "gw-key",
    "Uncertainty: 0 at a site, 1 if all are equally far",
    element("div", "gw-ramp", ...steps),
    element("div", "gw-breaks", ...breaks.map((value) => element("span", "", value.toFixed(2))))
  );
}

// Only what the map shows at the moment.
function legendOf(map, plan, { sites, customers, territories, routes, serviceAreas, land }) {
  const shown = (layer) => layer && map.hasLayer(layer), symbol = (name) => element("span", "gw-symbol gw-" + name);
  const circles = shown(customers.layer) || shown(customers.uncertainty);
  const kinds = shown(sites.layer) ? plan.sites.existing : [];
  const entries = [
    [kinds.includes(0), element("span", "gw-badge"), "New facility"],
    [kinds.includes(1), element("span", "gw-badge gw-existing"), "Existing facility"],
    [territories && shown(territories.layer), symbol("area"), "Territory"],
    [shown(serviceAreas), symbol("within"), plan.roads?.serviceLabel],
    [circles && !customers.varied, symbol("dot"), plan.customers.counts ? "Cell of customers" : "Customer"],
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
  const named = plan.sites.details.slice(0, 1), figures = plan.sites.figures;
  const heads = Object.entries(TABLE_HEADS).filter(([name]) => figures[name]).slice(named.length, 3);
  const columns = [...named, ...heads.map(([name, head]) => [head, figures[name][1]])];
  const cell = (tag, text, i) => element(tag, i < named.length ? "gw-name" : "", typed(text));
  const rows = sites.places.map((_, site) => {
    const cells = columns.map(([, values], i) => cell("td", values[site], i));
    const row = element("tr", "", element("td", "", sites.badge(site)), ...cells);
    row.tabIndex = 0;
    row.onpointerenter = (event) => event.pointerType === "mouse" && light(site);
    row.onpointerleave = (event) => event.pointerType === "mouse" && light(-1);
    row.onclick = () => visit(site);
    row.onkeydown = (event) => event.key === "Enter" && visit(site);
    return row;
  });
  const head = element("tr", "", element("th", "", "No."), ...columns.map(([name], i) => cell("th", name, i)));
  return element("table", "", element("thead", "", head), element("tbody", "", ...rows));
}

function makePanel(map, plan) {
  const toggle = element("button", "gw-toggle"), body = element("div", "gw-body");
  const totals = plan.totals.map(([label, value]) =>
    element("div", "", element("dt", "", typed(label)), element("dd", "", value))
  );
  const head = element(
    "header", "",
    element("h1", "", typed(plan.title)),
    plan.subtitle ? element("p", "gw-subtitle", plan.subtitle) : null,
    element("dl", "gw-totals", ...totals),
    ...plan.notes.map((note) => element("p", "gw-note", note))
  );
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
    makeRoom: () => isNarrow() && setOpen(false),
    // For fitBounds: keeps a view clear of the panel.
    padding: () => ({
      paddingTopLeft: [16, 20],
      paddingBottomRight: isNarrow() ? [16, box.offsetHeight + 44] : [box.offsetWidth + 30, 24],
    }),
  };
}
