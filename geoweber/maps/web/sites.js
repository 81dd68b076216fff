// Facilities as numbered badges: round if new, square if existing.

const MOST_MARKERS = 1500; // past this many in view, crowded sites wait until the map is zoomed in
const ASIDE = [[12, 0], [-12, 0], [0, -11], [0, 11], [10, -9], [-10, -9], [10, 9], [-10, 9]];

function makeSites(map, plan, tooltip, listen) {
  const data = plan.sites, places = placesOf(plan, data.path);
  const layer = L.layerGroup(), markers = [], corners = placesOf(plan, plan.bounds);

  function badge(site, text = data.names[site]) {
    const made = element("span", "gw-badge" + (data.existing[site] ? " gw-existing" : ""), text);
    made.style.background = data.colours[site];
    made.style.color = data.inks[data.colours[site]];
    return made;
  }

  function describe(site, kind = data.existing[site] ? "Existing facility " : "New facility ") {
    const known = (columns) => columns.filter(([, values]) => values[site] !== MISSING);
    const [named, coordinates] = [data.places.slice(0, -1), data.places.slice(-1)];
    const columns = [...known([...data.details, ...named]), ...Object.values(data.figures), ...coordinates];
    return factSheet([kind, badge(site)], columns.map(([label, values]) => [label, values[site]]));
  }

  const point = (site) => tooltip.show("site " + site, places[site], () => describe(site));

  function marker(site) {
    if (!markers[site]) {
      const icon = L.divIcon({ className: "gw-site", html: badge(site), iconSize: [24, 24] });
      markers[site] = L.marker(places[site], { icon })
        .on("mouseover click dblclick", () => point(site))
        .on("mouseout", tooltip.hide)
        .on("add", ({ target }) => {
          target.getElement().setAttribute("aria-label", "Facility " + data.names[site]);
          L.DomEvent.on(target.getElement(), { focus: () => point(site), blur: tooltip.hide });
        });
    }
    return markers[site];
  }

  // A badge that would cover one with more demand shrinks to a dot, with its number beside it if there is room.
  function arrange() {
    const view = map.getBounds().pad(0.3), extent = L.bounds(corners.map((corner) => map.project(corner))).getSize();
    const small = (extent.x * extent.y) / places.length < 14000 && places.length > 4;
    const room = (small ? 18 : 26) + 5 * Math.max(data.names[places.length - 1].length - 2, 0);
    const wanted = places.map((place) => places.length <= MOST_MARKERS || view.contains(place));
    const sparing = wanted.filter(Boolean).length > MOST_MARKERS, taken = makeRooms(sparing ? 2 * room : room);
    const spots = places.map((place) => map.project(place));
    const crowded = spots.map((spot, site) => !(wanted[site] && taken.claim(spot)));
    const dots = makeRooms(10);
    if (!sparing) spots.forEach((spot, site) => crowded[site] && dots.claim(spot, 0));
    const hasRoom = (spot) => dots.isFree(spot) && taken.claim(spot, 0.8);
    spots.forEach((spot, site) => {
      if (!wanted[site] || (crowded[site] && sparing)) return markers[site] && layer.removeLayer(markers[site]);
      layer.addLayer(marker(site).setZIndexOffset(crowded[site] ? 10000 : 0));
      const icon = markers[site].getElement();
      if (!icon) return;
      const aside = crowded[site] && ASIDE.find((offset) => hasRoom(spot.add(offset)));
      icon.classList.toggle("gw-crowded", crowded[site]);
      icon.classList.toggle("gw-small", small);
      icon.dataset.aside = aside ? data.names[site] : "";
      if (aside) icon.style.setProperty("--aside", `translate(${aside[0]}px, ${aside[1]}px)`);
    });
  }

  layer.on("add", arrange);
  listen(places.length > MOST_MARKERS ? "moveend" : "zoomend resize", arrange);
  return { places, layer, badge, describe, point };
}

// Hands out places on the screen that are at least `spacing` pixels apart, or a share of that.
function makeRooms(spacing) {
  const cells = new Map(), steps = [-1, 0, 1];
  const keyOf = (spot, right, down) => spot.divideBy(spacing).floor().add([right, down]).toString();
  const near = (spot, right, down) => cells.get(keyOf(spot, right, down)) || [];

  function isFree(spot, share = 1) {
    const around = steps.flatMap((right) => steps.flatMap((down) => near(spot, right, down)));
    return around.every((other) => other.distanceTo(spot) >= share * spacing);
  }

  function claim(spot, share) {
    return isFree(spot, share) && cells.set(keyOf(spot, 0, 0), [...near(spot, 0, 0), spot]);
  }
  return { isFree, claim };
}
