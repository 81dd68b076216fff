// Puts a plan on a Leaflet map. `plan` is what content.py made.

// From the bottom up.
const PANES = "outlines graticule territories reach land links customers uncertainty unchosen towns".split(" ");
const GROUND_LAYERS = ["Coasts and towns", "Basemap"];

function drawPlan(map, plan) {
  const still = document.getElementById("gw-still");
  if (still) still.remove();
  map.invalidateSize({ pan: false });

  // Under Leaflet's own overlays, so that what a user adds stays on top.
  function pane(name) {
    if (!map.getPane("gw-" + name)) map.createPane("gw-" + name).style.zIndex = 300 + PANES.indexOf(name);
    return "gw-" + name;
  }

  if (plan.sheet.kind === "degrees" && !plan.setView) {
    // The world repeats, and a user's own view may lie on the other side of the 180th meridian.
    const turns = 360 * Math.round((map.getCenter().lng - plan.sheet.middle) / 360);
    plan.origin[0] += turns;
    plan.sheet.middle += turns;
  }
  const bounds = L.latLngBounds(placesOf(plan, plan.bounds));
  if (plan.ownMap) map.getContainer().classList.add("gw-paper");
  if (!map.getContainer().querySelector(".leaflet-control-scale")) makeScale(map, plan).addTo(map);
  const stepper = plan.sweep ? makeStepper(plan.sweep, (step) => show(stepOf(plan, step))) : null;
  const panel = makePanel(map, plan, stepper);
  if (plan.setView) openOn(map, plan, bounds, panel);

  const sortFunction = (...pair) => GROUND_LAYERS.indexOf(pair[2]) - GROUND_LAYERS.indexOf(pair[3]);
  const switches = L.control.layers(null, null, { collapsed: false, sortLayers: true, sortFunction }).addTo(map);
  const backdrop = addGround(map, plan, pane, switches);
  const stage = { pane, panel, bounds, switches, backdrop, tooltip: makeTooltip(map), chosen: new Map() };
  let takeAway = showPlan(map, plan, stage);

  function show(other) {
    takeAway();
    takeAway = showPlan(map, other, stage);
  }
}

// Tiles take the place of the graticule and of the backdrop, which is returned.
function addGround(map, plan, pane, switches) {
  const backdrop = plan.backdrop && makeBackdrop(map, plan, pane);
  const own = plan.ownMap ? [makeGraticule(map, plan, pane), backdrop?.layer].filter(Boolean) : [];
  const showOwn = () => own.forEach((layer) => layer.addTo(map));
  showOwn();
  if (backdrop) switches.addOverlay(backdrop.layer, GROUND_LAYERS[0]);

  function showBasemap(tiles) {
    tiles.on("add", () => tiles.once("tileload", () => map.hasLayer(tiles) && own.forEach((layer) => layer.remove())));
    // Not while the switch is still going through its boxes, or it would take the backdrop away again.
    tiles.on("remove", () => queueMicrotask(showOwn));
    switches.addOverlay(tiles.addTo(map), GROUND_LAYERS[1]);
  }
  if (plan.basemap) loadBasemap(plan.basemap, showBasemap, (why) => map.attributionControl?.addAttribution(why));
  if (plan.roads?.credited) map.attributionControl?.addAttribution(ROADS_CREDIT);
  return backdrop;
}

function partsOf(map, plan, { pane, tooltip, backdrop }, listen) {
  const sites = makeSites(map, plan, tooltip, listen);
  const [allowed, excluded] = ["allowed", "excluded"].map((name) => plan[name] && makeLand(map, plan, name, pane));
  return {
    sites,
    customers: makeCustomers(map, plan, sites, pane),
    territories: plan.territories && makeTerritories(map, plan, pane, () => backdrop?.home()),
    reach: plan.reach && makeReach(map, plan, pane),
    routes: plan.roads?.routes.length && makeRoutes(map, plan, pane),
    unchosen: plan.unchosen.length && makeUnchosen(map, plan, pane),
    oldSites: plan.baseline?.closed.length && makeOldSites(plan, tooltip),
    suppliers: plan.supply && makeSuppliers(map, plan, sites, { pane, tooltip }),
    land: { allowed, excluded },
  };
}

// Each with its name, and whether it is on at the start.
function layersOf(plan, { sites, customers, territories, reach, routes, unchosen, oldSites, suppliers, land }) {
  const anyCustomer = customers.places.length > 0;
  return [
    ["Facilities", sites.layer, true],
    ["Territories", territories?.layer, true],
    ["Reach", reach, true],
    ["Customers", anyCustomer && customers.layer, true],
    ["Candidates", unchosen, true],
    ["Suppliers", suppliers, true],
    ["Old sites", oldSites, true],
    ["Who moves", anyCustomer && customers.moves, true],
    ["Links", anyCustomer && !plan.roads && customers.links],
    ["Routes", routes, true],
    ["Allowed land", land.allowed],
    ["Excluded land", land.excluded],
    ["Close calls", customers.uncertainty],
  ].filter(([, layer]) => layer);
}

// Draws one plan and fills the panel. Returns a function that takes it away, and notes which layers were `chosen`.
function showPlan(map, plan, stage) {
  const { panel, bounds, switches, tooltip, backdrop, chosen } = stage, listeners = [];
  const listen = (events, listener) => (listeners.push([events, listener]), map.on(events, listener));
  const parts = partsOf(map, plan, stage, listen), { sites, customers, territories } = parts;
  const layers = layersOf(plan, parts);
  for (const [name, layer, on] of layers) {
    switches.addOverlay((chosen.get(name) ?? on) ? layer.addTo(map) : layer, name);
  }
  backdrop?.avoid([plan.sites, plan.baseline, plan.supply].flatMap((some) => placesOf(plan, some?.path || [])));
  if (territories) listen("zoomend", () => territories.restyle());

  // Close calls have colours of their own, which those of the facilities would muddle.
  customers.uncertainty?.on("add remove", ({ type }) => {
    map.getPane(stage.pane("customers")).hidden = type === "add";
    territories?.setTinted(type !== "add");
  });

  function light(site) {
    territories?.light(site);
    if (site < 0) tooltip.hide();
    else if (map.getBounds().contains(sites.places[site])) sites.point(site);
  }

  function visit(site) {
    const own = customers.places.filter((_, i) => plan.customers.labels[i] === site);
    const view = L.latLngBounds([sites.places[site], ...own]).pad(0.1);
    panel.makeRoom();
    map.fitBounds(view, { ...panel.padding(), maxZoom: map.getBoundsZoom(bounds) + 7, animate: false });
    light(site);
  }

  const legend = element("div"), showLegend = () => legend.replaceChildren(...legendOf(map, plan, parts));
  showLegend();
  listen("overlayadd overlayremove zoomend resize", showLegend);
  panel.showTotals(plan);
  panel.body.replaceChildren(
    section("Legend", legend),
    section("Facilities", siteTable(plan, sites, { light, visit })),
    section("Layers", switches.getContainer()),
    element("p", "gw-measurement", plan.measurement),
    element("p", "gw-credit", plan.backdrop?.credit || "")
  );
  // A long table goes last, or it would push the switches far out of sight.
  if (sites.places.length > 12) panel.body.children[2].after(panel.body.children[1]);
  followPointer(map, tooltip, parts, listen);

  return () => {
    tooltip.hide();
    for (const listener of listeners) map.off(...listener);
    for (const [name, layer] of layers) chosen.set(name, map.hasLayer(layer));
    for (const [, layer] of layers) switches.removeLayer(layer.remove());
    territories?.renderer.remove();
  };
}

function openOn(map, plan, bounds, panel) {
  if (plan.sheet.kind !== "degrees") {
    // Zoom 0 is one pixel to the unit, whatever that unit is.
    const extent = map.distance(bounds.getSouthWest(), bounds.getNorthEast());
    const home = Math.log2(800 / extent);
    Object.assign(map.options, { minZoom: Math.floor(home) - 4, maxZoom: Math.ceil(home) + 14 });
  } else if (plan.ownMap) {
    Object.assign(map.options, { minZoom: -1, maxZoom: 22 });
  }
  const home = () => map.fitBounds(bounds, { ...panel.padding(), animate: false });
  const hasRoom = () => map.getSize().x > 100 && map.getSize().y > 100;
  // A map in a hidden tab or a folded cell has no size until it is shown.
  const whenShown = () => (hasRoom() ? home() : map.once("resize", whenShown));
  whenShown();
}

// The tooltip tells of the customer under the pointer, or else of the territory. A facility's badge has its own.
function followPointer(map, tooltip, { sites, customers, territories }, listen) {
  let territory = -1;
  if (territories) {
    territories.layer.on("mouseover click", (event) => (territory = event.propagatedFrom.options.site));
    territories.layer.on("mouseout remove", () => (territory = -1));
  }
  listen("mousemove click", (event) => {
    const target = event.originalEvent.target;
    if (target.closest(".gw-site, .gw-other-site")) return;
    if (target.closest(".leaflet-interactive:not(.gw-territory, canvas)")) return tooltip.hide(); // the user's own
    const circles = map.hasLayer(customers.layer) || (customers.uncertainty && map.hasLayer(customers.uncertainty));
    const found = circles ? customers.at(event.layerPoint, event.type === "click" ? 8 : 2) : -1;
    if (found >= 0) tooltip.show("customer " + found, customers.places[found], () => customers.describe(found));
    else if (territory < 0) tooltip.hide();
    else tooltip.show("area " + territory, event.latlng, () => sites.describe(territory, "Territory of facility "));
  });
  listen("mouseout zoomstart overlayadd overlayremove", tooltip.hide);
}
