// Facilities as numbered badges: round if new, square if existing.

const MOST_MARKERS = 1500; // past this many in view, crowded sites wait until the map is zoomed in

function makeSites(map, plan, tooltip) {
  const data = plan.sites, places = placesOf(plan, data.path);
  const layer = L.layerGroup(), markers = [];

  function badge(site, text = data.names[site]) {
    const made = element("span", "gw-badge" + (data.existing[site] ? " gw-existing" : ""), text);
    made.style.background = data.colours[site];
    made.style.color = data.inks[data.colours[site]];
    return made;
  }

  function describe(site, kind = data.existing[site] ? "Existing facility " : "New facility ") {
    const columns = [...data.details, ...Object.values(data.figures), data.places];
    return factSheet([kind, badge(site)], columns.map(([label, values]) => [label, values[site]]));
  }

  const point = (site) => tooltip.show("site " + site, places[site], () => describe(site));

  function marker(site) {
    if (!markers[site]) {
      const icon = L.divIcon({ className: "gw-site", html: badge(site), iconSize: [24, 24] });
      markers[site] = L.marker(places[site], { icon })
        .on("mouseover click", () => point(site))
        .on("mouseout", tooltip.hide)
        .on("add", ({ target }) => {
          target.getElement().setAttribute("aria-label", "Facility " + data.names[site]);
          L.DomEvent.on(target.getElement(), { focus: () => point(site), blur: tooltip.hide });
        });
    }
    return markers[site];
  }

  // A badge that would cover one with more demand shrinks to a dot, until there is room for it.
  function arrange() {
    const view = map.getBounds().pad(0.3), screen = map.getSize();
    const small = (screen.x * screen.y) / places.length < 15000;
    const room = (small ? 16 : 22) + 5 * Math.max(data.names[places.length - 1].length - 2, 0);
    const wanted = places.map((place) => places.length <= MOST_MARKERS || view.contains(place));
    const sparing = wanted.filter(Boolean).length > MOST_MARKERS, spacing = sparing ? 2 * room : room;
    const taken = new Map();
    places.forEach((place, site) => {
      const at = map.project(place), cell = at.divideBy(spacing).floor();
      const around = [-1, 0, 1].flatMap((x) => [-1, 0, 1].flatMap((y) => taken.get([cell.x + x, cell.y + y].join()) || []));
      const crowded = around.some((other) => other.distanceTo(at) < spacing);
      if (!wanted[site] || (crowded && sparing)) return markers[site] && layer.removeLayer(markers[site]);
      const key = [cell.x, cell.y].join();
      if (!crowded) taken.set(key, [...(taken.get(key) || []), at]);
      layer.addLayer(marker(site).setZIndexOffset(crowded ? 10000 : 0));
      const icon = markers[site].getElement();
      if (icon) {
        icon.classList.toggle("gw-crowded", crowded);
        icon.classList.toggle("gw-small", small);
      }
    });
  }

  layer.on("add", arrange);
  map.on(places.length > MOST_MARKERS ? "moveend" : "zoomend resize", arrange);
  return { places, layer, badge, describe, point };
}
