// A layer that paints itself in one go. Tens of thousands of Leaflet's own circles would be slow to make and to move.

const Painting = L.Canvas.extend({
  options: { padding: 0.2 },

  onAdd(map) {
    L.Canvas.prototype.onAdd.call(this, map);
    this._container.classList.add("gw-painting", "gw-" + this.options.name);
  },

  repaint() {
    if (this._map) this._redraw();
  },

  // Leaflet calls this with a cleared canvas, whose coordinates are the map's layer points.
  _draw() {
    if (!this._map || !this._bounds) return;
    this._ctx.save();
    this.options.paint(this._ctx, this._bounds, viewOf(this._map));
    this._ctx.restore();
  },
});

// Points are kept as pixels at zoom 0. The view turns those into layer points.
function viewOf(map) {
  const scale = map.getZoomScale(map.getZoom(), 0), origin = map.getPixelOrigin();
  return { x: (x) => x * scale - origin.x, y: (y) => y * scale - origin.y };
}

// A path holds x and y in turn, as whole steps from the point before.
function placesOf(plan, path) {
  const places = [];
  for (let i = 0, x = 0, y = 0; i < path.length; i += 2) {
    x += path[i];
    y += path[i + 1];
    places.push(L.latLng(plan.origin[1] + y * plan.step, plan.origin[0] + x * plan.step));
  }
  return places;
}

function projected(map, plan, path) {
  return placesOf(plan, path).map((place) => map.project(place, 0));
}

function trace(context, view, lines, closed) {
  context.beginPath();
  for (const points of lines) {
    points.forEach(({ x, y }, i) => context[i ? "lineTo" : "moveTo"](view.x(x), view.y(y)));
    if (closed) context.closePath();
  }
}

// Cut to the canvas, which would drop an outline whose corners lie very far outside it.
function traceRings(context, bounds, view, rings) {
  context.beginPath();
  for (const ring of rings) {
    const points = ring.map((point) => L.point(view.x(point.x), view.y(point.y)));
    L.PolyUtil.clipPolygon(points, bounds.pad(0.01)).forEach(({ x, y }, i) => context[i ? "lineTo" : "moveTo"](x, y));
    context.closePath();
  }
}

// Places along the shortest way over the globe, or just the two ends where a straight line is true enough.
function greatCircle(from, to) {
  const steps = Math.ceil(Math.max(Math.abs(from.lng - to.lng), Math.abs(from.lat - to.lat)) / 4);
  if (steps < 2) return [from, to];
  const degree = Math.PI / 180;
  const [a, b] = [from, to].map(({ lat, lng }) => {
    const across = Math.cos(lat * degree);
    return [across * Math.cos(lng * degree), across * Math.sin(lng * degree), Math.sin(lat * degree)];
  });
  const places = [from];
  for (let step = 1; step <= steps; step++) {
    const [x, y, z] = a.map((start, axis) => start + ((b[axis] - start) * step) / steps);
    const lng = Math.atan2(y, x) / degree, turns = Math.round((places[step - 1].lng - lng) / 360);
    places.push(L.latLng(Math.atan2(z, Math.hypot(x, y)) / degree, lng + 360 * turns));
  }
  return places;
}

// One line, or two if it leaves the map and comes in at the other edge.
function wayBetween(map, plan, from, to) {
  const way = plan.geodesic ? greatCircle(from, to) : [from, to], beyond = to.lng - way[way.length - 1].lng;
  const shifts = Math.abs(beyond) > 180 ? [0, beyond] : [0];
  return shifts.map((shift) => way.map(({ lat, lng }) => map.project([lat, lng + shift], 0)));
}

function keepToTheWorld(map, plan, context, bounds, view) {
  if (plan.sheet.kind !== "degrees") return;
  const [west, east] = [-180, 180].map((side) => view.x(map.project([0, plan.sheet.middle + side], 0).x));
  const left = Math.max(west, bounds.min.x), right = Math.min(east, bounds.max.x);
  context.beginPath();
  context.rect(left, bounds.min.y, right - left, bounds.max.y - bounds.min.y);
  context.clip();
}
