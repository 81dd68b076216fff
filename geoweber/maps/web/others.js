// Sites that are no facility: the candidates that were passed over, the baseline's that close, and the suppliers.

function makeUnchosen(map, plan, pane) {
  const places = placesOf(plan, plan.unchosen), points = places.map((place) => map.project(place, 0));
  const half = places.length > 1500 ? 2 : places.length > 200 ? 3.5 : 5;

  function paint(context, bounds, view) {
    Object.assign(context, { fillStyle: "#fff", strokeStyle: "#39424e", lineWidth: half / 4.5 });
    for (const point of points) {
      const x = view.x(point.x), y = view.y(point.y);
      if (!bounds.contains([x, y])) continue;
      context.beginPath();
      for (const [right, down] of [[half, 0], [0, half], [-half, 0], [0, -half]]) context.lineTo(x + right, y + down);
      context.closePath();
      context.fill();
      context.stroke();
    }
  }
  return new Painting({ name: "unchosen", pane: pane("unchosen"), paint });
}

// A marker that tells of itself to the pointer and to the keyboard.
function otherSite(place, mark, label, facts, tooltip) {
  const point = () => tooltip.show(place, place, () => factSheet(...facts));
  const icon = L.divIcon({ className: "gw-other-site", html: mark, iconSize: [18, 18] });
  return L.marker(place, { icon, zIndexOffset: -1000 })
    .on("mouseover click", point)
    .on("mouseout", tooltip.hide)
    .on("add", ({ target }) => {
      target.getElement().setAttribute("aria-label", label);
      L.DomEvent.on(target.getElement(), { focus: point, blur: tooltip.hide });
    });
}

const oldSiteMark = () => element("span", "gw-old", "\u00d7"), supplierMark = () => element("span", "gw-supplier");

function makeOldSites(plan, tooltip) {
  const { names, closed, path } = plan.baseline;
  const markers = placesOf(plan, path).map((place, i) => {
    const name = names[closed[i]];
    return otherSite(place, oldSiteMark(), "Old site " + name, [["Old site, closed"], [["Site", name]]], tooltip);
  });
  return L.layerGroup(markers);
}

function makeSuppliers(map, plan, sites, { pane, tooltip }) {
  const { names, totals, flows, path } = plan.supply, places = placesOf(plan, path);
  const ways = flows.map(([supplier, site]) => wayBetween(map, plan, places[supplier], sites.places[site]));

  function paint(context, bounds, view) {
    keepToTheWorld(map, plan, context, bounds, view);
    Object.assign(context, { strokeStyle: "#39424e", globalAlpha: flows.length > 50 ? 0.25 : 0.6, lineCap: "round" });
    flows.forEach(([, , width], i) => {
      trace(context, view, ways[i]);
      context.lineWidth = width;
      context.stroke();
    });
  }

  const markers = places.map((place, i) => {
    const facts = [["Name", names[i]], [plan.labels.demand, numberText(totals[i])]]
      .filter(([, text]) => text !== MISSING);
    const mark = supplierMark();
    mark.classList.toggle("gw-behind", sites.places.some((site) => site.equals(place, plan.step)));
    return otherSite(place, mark, "Supplier " + names[i], [["Supplier"], facts], tooltip);
  });
  return L.layerGroup([new Painting({ name: "flows", pane: pane("unchosen"), paint }), ...markers]);
}
