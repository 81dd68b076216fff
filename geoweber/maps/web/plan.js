// Puts a plan on a Leaflet map. `plan` is what content.py made.

const PANES = ["graticule", "territories", "service", "land", "links", "customers", "uncertainty"]; // from the bottom up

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
  const panel = makePanel(map, plan);
  if (plan.setView) openOn(map, plan, bounds, panel);

  const tooltip = makeTooltip(map), sites = makeSites(map, plan, tooltip);
  const customers = makeCustomers(map, plan, sites, pane), anyCustomer = customers.places.length > 0;
  const territories = plan.territories && makeTerritories(plan, pane);
  const [allowed, excluded] = ["allowed", "excluded"].map((name) => plan[name] && makeLand(map, plan, name, pane));
  const routes = plan.roads?.routes.length && makeRoutes(map, plan, pane);
  const serviceAreas = plan.roads?.serviceAreas && makeServiceAreas(plan, pane);
  if (plan.roads?.credited) map.attributionControl?.addAttribution(ROADS_CREDIT);
  const layers = [
    ["Facilities", sites.layer, true],
    ["Territories", territories && territories.layer, true],
    [plan.roads?.serviceLabel, serviceAreas, true],
    ["Customers", anyCustomer && customers.layer, true],
    ["Links", anyCustomer && !plan.roads && customers.links],
    ["Routes", routes, true],
    ["Allowed land", allowed],
    ["Excluded land", excluded],
    ["Uncertainty", customers.uncertainty],
  ].filter(([, layer]) => layer);
  const switches = L.control.layers(null, null, { collapsed: false });
  for (const [name, layer, on] of layers) switches.addOverlay(on ? layer.addTo(map) : layer, name);
  switches.addTo(map);

  // Uncertainty has colours of its own, which those of the facilities would muddle.
  if (customers.uncertainty) {
    customers.uncertainty.on("add remove", ({ type }) => {
      map.getPane("gw-customers").hidden = type === "add";
      if (territories) territories.setTinted(type !== "add");
    });
  }

  const graticule = plan.ownMap && makeGraticule(map, plan, pane).addTo(map);
  function showBasemap(tiles) {
    if (graticule) tiles.on("tileload", () => map.hasLayer(tiles) && graticule.remove());
    if (graticule) tiles.on("remove", () => graticule.addTo(map));
    switches.addOverlay(tiles.addTo(map), "Basemap");
  }
  if (plan.basemap) loadBasemap(plan.basemap, showBasemap, (why) => map.attributionControl?.addAttribution(why));

  function light(site) {
    if (territories) territories.light(site);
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

  const legend = element("div"), parts = { sites, customers, territories, routes, serviceAreas, land: { allowed, excluded } };
  const showLegend = () => legend.replaceChildren(...legendOf(map, plan, parts));
  showLegend();
  map.on("overlayadd overlayremove zoomend resize", showLegend);
  panel.body.append(
    section("Legend", legend),
    section("Layers", switches.getContainer()),
    section("Facilities", siteTable(plan, sites, { light, visit })),
    element("p", "gw-measurement", plan.measurement)
  );
  followPointer(map, tooltip, parts);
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
function followPointer(map, tooltip, { sites, customers, territories }) {
  let territory = -1;
  if (territories) {
    territories.layer.on("mouseover click", (event) => (territory = event.propagatedFrom.options.site));
    territories.layer.on("mouseout remove", () => (territory = -1));
  }
  map.on("mousemove click", (event) => {
    const target = event.originalEvent.target;
    if (target.closest(".gw-site")) return;
    if (target.closest(".leaflet-interactive:not(.gw-territory, canvas)")) return tooltip.hide(); // the user's own
    const circles = map.hasLayer(customers.layer) || (customers.uncertainty && map.hasLayer(customers.uncertainty));
    const found = circles ? customers.at(event.layerPoint, event.type === "click" ? 8 : 2) : -1;
    if (found >= 0) tooltip.show("customer " + found, customers.places[found], () => customers.describe(found));
    else if (territory < 0) tooltip.hide();
    else tooltip.show("area " + territory, event.latlng, () => sites.describe(territory, "Territory of facility "));
  });
  map.on("mouseout zoomstart overlayadd overlayremove", tooltip.hide);
}
