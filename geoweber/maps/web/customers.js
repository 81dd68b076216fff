// Customers as circles whose area is their demand, their links, and their uncertainty.

const BEYOND = 1, UNSERVED = 2, STAYS = 4; // a customer's marks, as in scene.py
const LEFT_OUT = "#6b7280", FAILED = "#14181f", STAYING = "#98a0ab";
const UNCERTAINTY_COLOURS = ["#f6d746", "#f78212", "#d44842", "#88226a", "#280b53"];

function makeCustomers(map, plan, sites, pane) {
  const data = plan.customers, places = placesOf(plan, data.path);
  const points = places.map((place) => map.project(place, 0));
  const largest = data.weights[0] || 1, roots = data.weights.map((weight) => Math.sqrt(weight / largest));
  const has = (i, mark) => Boolean(data.marks && data.marks[i] & mark);
  const any = (mark) => points.some((_, i) => has(i, mark));
  const leftOut = data.labels.filter((label, i) => label < 0 && !has(i, UNSERVED)).length;
  const ring = leftOut > 300 ? { radius: 1.2, opacity: 0.3 } : { radius: 3, opacity: 0.9 }; // many would bury the rest
  const ink = roots.reduce((sum, root) => sum + root * root, 0);
  const varied = data.weights.some((weight, i) => data.labels[i] >= 0 && weight !== largest);
  const [low, high] = placesOf(plan, plan.bounds).map((place) => map.project(place, 0));
  const classes = data.uncertainty && uncertaintyClasses(data.uncertainty);

  // The circles together cover a fixed share of the plan, and grow more slowly than the map as it is zoomed in.
  function sizes() {
    const screen = map.getSize(), across = Math.abs(high.x - low.x), down = Math.abs(high.y - low.y);
    const scale = map.getZoomScale(map.getZoom(), 0), home = Math.min(screen.x / across, screen.y / down);
    const zoomed = scale / home, area = across * down * home * home;
    const growth = zoomed < 1 ? zoomed ** 0.8 : Math.min(zoomed ** 0.5, 3);
    const fitting = Math.sqrt((0.1 * area) / (Math.PI * (ink || 1)));
    const most = varied ? Math.max(Math.min(screen.x, screen.y) / 28, 19) : 4;
    const least = Math.min(Math.max(Math.sqrt(area / points.length) / 8, 0.85) * Math.max(growth, 1), 2.5);
    return { full: Math.min(Math.min(fitting, most) * growth, 1.6 * most), least };
  }

  function paintCircles(context, bounds, view, colourOf, opacity, palest) {
    const { full, least } = sizes();
    points.forEach((point, i) => {
      const x = view.x(point.x), y = view.y(point.y), colour = colourOf(i);
      const radius = colour ? Math.max(full * roots[i], least) : ring.radius;
      if (x < bounds.min.x - radius || x > bounds.max.x + radius) return;
      if (y < bounds.min.y - radius || y > bounds.max.y + radius) return;
      if (has(i, UNSERVED)) return paintCross(context, x, y, Math.max(0.7 * full * roots[i], 3));
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      // A circle that had to be enlarged to be seen is paler, or many small customers would outweigh a large one.
      context.globalAlpha = opacity * (varied ? Math.max((full * roots[i]) / radius, palest) : 1);
      context.fillStyle = colour;
      if (colour) context.fill();
      if (radius >= 3 || !colour) {
        context.globalAlpha = colour ? 0.9 : ring.opacity;
        context.lineWidth = colour ? 0.7 : 1.2;
        context.strokeStyle = colour ? "#fff" : LEFT_OUT;
        context.stroke();
      }
    });
  }

  let routes = null;
  function route(place, i) {
    return data.labels[i] < 0 ? [] : wayBetween(map, plan, place, sites.places[data.labels[i]]);
  }

  function paintLinks(context, bounds, view) {
    routes = routes || places.map(route);
    keepToTheWorld(map, plan, context, bounds, view);
    const faint = Math.min(0.6, Math.max(0.05, 4 / Math.sqrt(points.length / sites.places.length)));
    routes.forEach((lines, i) => {
      trace(context, view, lines);
      context.strokeStyle = plan.sites.colours[data.labels[i]];
      context.lineWidth = varied ? 0.5 + 2 * roots[i] : 0.7;
      context.globalAlpha = varied ? Math.min(faint + 0.6 * roots[i], 0.8) : faint;
      context.stroke();
    });
  }

  const moves = plan.baseline?.compared ? L.layerGroup() : null; // only a switch
  const isPale = (i) => moves && has(i, STAYS) && map.hasLayer(moves);
  const byFacility = (i) => (has(i, BEYOND) ? FAILED : isPale(i) ? STAYING : plan.sites.colours[data.labels[i]]);
  const byUncertainty = (i) => (data.uncertainty[i] === null ? undefined : classes.colourOf(data.uncertainty[i]));
  const circles = (name, ...style) =>
    new Painting({ name, pane: pane(name), paint: (...where) => paintCircles(...where, ...style) });

  // The customer under the pointer, or -1. Of several, the one whose middle is nearest.
  function at(layerPoint, slack) {
    const view = viewOf(map), { full, least } = sizes();
    let found = -1, nearest = Infinity;
    points.forEach((point, i) => {
      const apart = (view.x(point.x) - layerPoint.x) ** 2 + (view.y(point.y) - layerPoint.y) ** 2;
      if (apart < nearest && apart <= (Math.max(full * roots[i], least) + slack) ** 2) [found, nearest] = [i, apart];
    });
    return found;
  }

  function describe(i) {
    const site = data.labels[i], count = data.counts ? data.counts[i] : 1;
    const facts = data.details.map(([name, values]) => [name, values[i]]);
    const heading = count > 1 ? numberText(count) + " customers" : "Customer";
    const label = (name) => (count > 1 ? "Mean " + name : name[0].toUpperCase() + name.slice(1));
    if (site < 0 && !has(i, UNSERVED)) return factSheet([heading + ", left out"], facts);
    if (data.weighted) facts.push([plan.labels.demand, numberText(data.weights[i], 6)]);
    if (site < 0) return factSheet([heading + ", not served"], facts);
    if (data.minutes) facts.push([label("time"), lengthText(data.minutes[i], "min")]);
    if (data.distances) facts.push([label(plan.labels.trip), lengthText(data.distances[i], plan.units.distance)]);
    if (has(i, BEYOND)) facts.push(["Service", plan.labels.beyond]);
    if (moves) facts.push(["Before", has(i, STAYS) ? "The same facility" : before(i)]);
    if (uncertainty && map.hasLayer(uncertainty)) facts.push(["Close call, 0 to 1", numberText(data.uncertainty[i])]);
    return factSheet([heading + " of facility ", sites.badge(site)], facts);
  }

  function before(i) {
    const { names, labels, distances } = plan.baseline;
    if (!labels) return "Another facility";
    if (labels[i] < 0) return "Not served";
    return names[labels[i]] + (distances ? ` (${lengthText(distances[i], plan.units.distance)})` : "");
  }

  const uncertainty = classes && circles("uncertainty", byUncertainty, 0.95, 1);
  const layer = circles("customers", byFacility, 0.72, places.length > 2000 ? 0.6 : 0.9);
  if (moves) moves.on("add remove", () => layer.repaint());
  return {
    places, varied, largest, classes, sizes, at, describe, uncertainty, layer, moves,
    anyLeftOut: leftOut > 0, anyBeyond: any(BEYOND), anyUnserved: any(UNSERVED),
    links: new Painting({ name: "links", pane: pane("links"), paint: paintLinks }),
  };
}

function paintCross(context, x, y, arm) {
  context.beginPath();
  for (const side of [-arm, arm]) {
    context.moveTo(x - arm, y - side);
    context.lineTo(x + arm, y + side);
  }
  Object.assign(context, { strokeStyle: FAILED, lineWidth: 1.6, globalAlpha: 0.9 });
  context.stroke();
}

// With many facilities nearly all values are high, so the classes hold equal numbers of customers.
function uncertaintyClasses(values) {
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  if (!known.length) return null;
  const starts = [...new Set([0, 1, 2, 3, 4].map((fifth) => known[Math.floor((known.length * fifth) / 5)]))];
  const colours = starts.map((_, i) => UNCERTAINTY_COLOURS[Math.round((4 * i) / Math.max(starts.length - 1, 1))]);
  const colourOf = (value) => colours[starts.filter((start) => start <= value).length - 1];
  return { breaks: [...starts, known[known.length - 1]], colours, colourOf };
}
