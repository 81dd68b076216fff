// What lies under the customers: a graticule, the territories and the land. And the scale bar.

function makeTerritories(plan, pane) {
  const renderer = (plan.territories.length > 1000 ? L.canvas : L.svg)({ pane: pane("territories"), padding: 0.5 });
  const tint = plan.grouped ? 0.08 : 0.14;
  let fill = tint;
  const shapes = plan.territories.map((rings, site) => {
    const color = plan.sites.colours[site], places = rings.map((ring) => placesOf(plan, ring));
    const style = { color, weight: 1, opacity: 0.75, fillOpacity: fill, className: "gw-territory", smoothFactor: 1.1 };
    return rings.length ? L.polygon(places, { ...style, renderer, site }) : null;
  });
  let lit = null;
  return {
    layer: L.featureGroup(shapes.filter(Boolean)),
    setTinted(tinted) {
      fill = tinted ? tint : 0;
      this.layer.setStyle({ fillOpacity: fill });
    },
    light(site) {
      if (lit) lit.setStyle({ weight: 1, fillOpacity: fill });
      lit = shapes[site];
      if (lit) lit.setStyle({ weight: 2.5, fillOpacity: fill + 0.08 });
    },
  };
}

// Land is hatched, since tints stand for facilities.
function makeLand(map, plan, name, pane) {
  const rings = plan[name].map((ring) => placesOf(plan, ring).map((place) => map.project(place, 0)));
  const [colour, side] = name === "allowed" ? ["#15803d", 11] : ["#3f3f46", 5];
  const tile = Object.assign(element("canvas"), { width: side, height: side }), pen = tile.getContext("2d");
  pen.fillStyle = colour;
  for (let i = 0; i < side; i++) pen.fillRect(i, name === "allowed" ? i : side - 1 - i, 1, 1);

  function paint(context, bounds, view) {
    context.beginPath();
    for (const ring of rings) {
      const points = ring.map((point) => L.point(view.x(point.x), view.y(point.y)));
      L.PolyUtil.clipPolygon(points, bounds.pad(0.01)).forEach(({ x, y }, i) => context[i ? "lineTo" : "moveTo"](x, y));
      context.closePath();
    }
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
    Object.assign(context, { strokeStyle: "#dfe2e5", fillStyle: "#737b86", font: "10px system-ui, sans-serif" });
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

function makeScale(map, plan) {
  // Over a continent, Mercator has no one scale. The bar is true in the middle of the view, and then says so.
  function where() {
    const view = map.getBounds(), latitude = Math.round(map.getCenter().lat);
    if (plan.sheet.kind !== "degrees" || view.getNorth() - view.getSouth() < 30) return "";
    return " <br>at " + degreesText(latitude, "NS"); // one line would be longer than the bar
  }

  const Scale = L.Control.Scale.extend({
    _updateMetric(most) {
      const length = most * (plan.sheet.kind === "degrees" ? 1 : plan.sheet.metres || 1), round = roundDown(length);
      const inKilometres = plan.sheet.metres && round >= 1000;
      const unit = inKilometres ? " km" : plan.sheet.metres ? " m" : round === 1 ? " unit" : " units";
      this._updateScale(this._mScale, numberText(inKilometres ? round / 1000 : round) + unit + where(), round / length);
    },
  });
  return new Scale({ imperial: false, maxWidth: 150 });
}
