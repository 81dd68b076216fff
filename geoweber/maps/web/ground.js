// What lies under the customers: a graticule, the territories, the reach and the land. And the scale bar.

// `home` gives the land to keep them to, or null. Their whole shapes answer the pointer either way.
function makeTerritories(map, plan, pane, home) {
  const renderer = (plan.territories.length > 1000 ? L.canvas : L.svg)({ pane: pane("territories"), padding: 0.5 });
  const tint = plan.grouped || plan.reach ? 0.11 : 0.18;
  let fill = tint, lit = -1, outlines = null;
  const shapes = plan.territories.map((rings, site) => {
    const color = plan.sites.colours[site], places = rings.map((ring) => placesOf(plan, ring));
    const style = { color, className: "gw-territory", smoothFactor: 1.1 };
    return rings.length ? L.polygon(places, { ...style, renderer, site }) : null;
  });
  const styleOf = (site) => ({
    weight: site === lit ? 2.5 : 1, opacity: 0.75, fillOpacity: fill + 0.08 * (site === lit),
  });

  function paint(context, bounds, view) {
    if (!home()) return;
    outlines = outlines || plan.territories.map((rings) => rings.map((ring) => projected(map, plan, ring)));
    trace(context, view, home(), true);
    context.clip();
    outlines.forEach((rings, site) => {
      const { weight, opacity, fillOpacity } = styleOf(site), colour = plan.sites.colours[site];
      traceRings(context, bounds, view, rings);
      Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: weight, globalAlpha: fillOpacity });
      context.fill();
      context.globalAlpha = opacity;
      context.stroke();
    });
  }

  const clipped = new Painting({ name: "tints", pane: pane("territories"), paint });
  function restyle(sites = shapes.keys()) {
    for (const site of sites) shapes[site]?.setStyle(home() ? { opacity: 0, fillOpacity: 0 } : styleOf(site));
    clipped.repaint();
  }
  restyle();
  return {
    layer: L.featureGroup([clipped, ...shapes.filter(Boolean)]),
    renderer,
    restyle,
    setTinted(tinted) {
      fill = tinted ? tint : 0;
      restyle();
    },
    light(site) {
      const before = lit;
      lit = site;
      restyle([before, site]);
    },
  };
}

// Areas on roads have ragged edges, which an outline would make a tangle of.
function makeReach(map, plan, pane) {
  const shapes = plan.reach.map((rings) => rings.map((ring) => projected(map, plan, ring)));

  function paint(context, bounds, view) {
    context.setLineDash([5, 3]);
    shapes.forEach((rings, site) => {
      const colour = plan.sites.colours[site];
      traceRings(context, bounds, view, rings);
      Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.3 });
      context.globalAlpha = plan.roads ? 0.25 : 0.12;
      context.fill();
      context.globalAlpha = 0.9;
      if (!plan.roads) context.stroke();
    });
  }
  return new Painting({ name: "reach", pane: pane("reach"), paint });
}

// Land is hatched, since tints stand for facilities.
function makeLand(map, plan, name, pane) {
  const rings = plan[name].map((ring) => projected(map, plan, ring));
  const [colour, side] = name === "allowed" ? ["#15803d", 11] : ["#3f3f46", 5];
  const tile = Object.assign(element("canvas"), { width: side, height: side }), pen = tile.getContext("2d");
  pen.fillStyle = colour;
  for (let i = 0; i < side; i++) pen.fillRect(i, name === "allowed" ? i : side - 1 - i, 1, 1);

  function paint(context, bounds, view) {
    traceRings(context, bounds, view, rings);
    context.globalAlpha = 0.75;
    context.fillStyle = context.createPattern(tile, "repeat");
    context.fill("evenodd");
    context.strokeStyle = colour;
    context.lineWidth = 1.2;
    context.stroke();
  }
  return new Painting({ name, pane: pane("land"), paint });
}

function degreesText(value, signs) {
  const rounded = Number(value.toFixed(7));
  return Math.abs(rounded) + "\u00b0" + (rounded % 180 === 0 ? "" : signs[rounded > 0 ? 0 : 1]);
}

// Named lines that cross the view. Each is labelled at its last place.
function gridLines(map, plan) {
  if (plan.sheet.kind === "polar") return plan.graticule.map(([name, path]) => [name, placesOf(plan, path)]);
  const onEarth = plan.sheet.kind === "degrees", view = map.getBounds(), wide = view.pad(0.2), lines = [];
  const rough = ((view.getEast() - view.getWest()) / map.getSize().x) * 260;
  if (!(rough > 0 && rough < Infinity)) return lines;
  const step = onEarth && rough > 30 ? 30 * Math.min(Math.floor(rough / 60) + 1, 2) : roundDown(rough);
  const across = (low, high) =>
    Array.from({ length: Math.min((high - low) / step + 1, 99) }, (_, i) => (Math.ceil(low / step) + i) * step);
  const [south, north] = [wide.getSouth(), wide.getNorth()];
  for (const x of across(wide.getWest(), wide.getEast())) {
    const name = onEarth ? degreesText(L.Util.wrapNum(x, [-180, 180]), "EW") : numberText(x, 10);
    lines.push([name, [[south, x], [north, x], [view.getNorth(), x]]]);
  }
  for (const y of across(south, north).filter((y) => !onEarth || Math.abs(y) < 85)) {
    const name = onEarth ? degreesText(y, "NS") : numberText(y, 10);
    lines.push([name, [[y, wide.getEast()], [y, wide.getWest()], [y, view.getWest()]]]);
  }
  return lines;
}

function makeGraticule(map, plan, pane) {
  function paint(context) {
    Object.assign(context, { strokeStyle: "#5a697821", fillStyle: "#737b86", font: "10px system-ui, sans-serif" });
    for (const [name, places] of gridLines(map, plan)) {
      const points = places.map((place) => map.latLngToLayerPoint(place)), end = points[points.length - 1];
      context.beginPath();
      points.forEach(({ x, y }) => context.lineTo(x + 0.5, y + 0.5));
      context.stroke();
      context.fillText(name, end.x + 4, end.y + 12);
    }
  }
  return new Painting({ name: "graticule", pane: pane("graticule"), paint });
}

const SCALE_UNITS = { m: [[1000, "km"], [1, "m"]], mi: [[MILE, "mi"], [FOOT, "ft"]] };

function makeScale(map, plan) {
  // Over a continent, Mercator has no one scale. The bar is true in the middle of the view, and then says so.
  function where() {
    const view = map.getBounds(), latitude = Math.round(map.getCenter().lat);
    if (plan.sheet.kind !== "degrees" || view.getNorth() - view.getSouth() < 30) return "";
    return " <br>at " + degreesText(latitude, "NS"); // one line would be longer than the bar
  }

  const Scale = L.Control.Scale.extend({
    _updateMetric(most) {
      const length = most * (plan.sheet.kind === "degrees" ? 1 : plan.sheet.metres || 1);
      const steps = SCALE_UNITS[plan.units.ground] || [[1, "units"]];
      const [size, symbol] = steps.find(([size]) => size <= length) || steps[steps.length - 1];
      const round = roundDown(length / size), text = `${numberText(round)} ${symbol}`.replace(/^1 units$/, "1 unit");
      this._updateScale(this._mScale, text + where(), (round * size) / length);
    },
  });
  return new Scale({ imperial: false, maxWidth: 150 });
}
