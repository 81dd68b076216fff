// Coasts, borders and towns for a map without tiles. The coasts give way when the map is zoomed in past their detail.

const FINEST_PIXEL = 110; // metres
const TOWN_FONT = "11px system-ui, sans-serif";

function makeBackdrop(map, plan, pane) {
  const { outlines, colours, towns, step } = plan.backdrop, grid = { origin: plan.origin, step };
  const [home, abroad, provinces, disputed] = ["home", "abroad", "provinces", "disputed"].map((name) =>
    (outlines?.[name] || []).map((path) => projected(map, grid, path))
  );
  const [low, high] = projected(map, grid, plan.backdrop.window), spots = projected(map, grid, towns.path);
  let sites = [];

  function fits() {
    const onSheet = plan.sheet.kind === "degrees" ? 360 / 256 : 1; // of a pixel at zoom 0
    return Boolean(outlines) && (onSheet * plan.sheet.metres) / map.getZoomScale(map.getZoom(), 0) > FINEST_PIXEL;
  }

  function paintLand(context, bounds, view) {
    if (!fits()) return;
    // Just inside the window, at whose edge the land is cut off.
    const frame = L.bounds([low, high].map(({ x, y }) => L.point(view.x(x), view.y(y))));
    context.beginPath();
    context.rect(frame.min.x + 1, frame.min.y + 1, frame.getSize().x - 2, frame.getSize().y - 2);
    context.clip();
    context.fillStyle = colours.sea;
    context.fill();
    Object.assign(context, { fillStyle: colours.land, strokeStyle: colours.shore, lineWidth: 0.7, lineJoin: "round" });
    trace(context, view, [...abroad, ...home], true);
    context.fill();
    context.stroke();
    trace(context, view, provinces);
    context.strokeStyle = colours.province;
    context.stroke();
    trace(context, view, disputed);
    context.strokeStyle = colours.shore;
    context.setLineDash([2, 2]);
    context.stroke();
  }

  // The largest first, each where it has room. A facility's badge pushes a name aside.
  function paintTowns(context, bounds, view) {
    const at = ({ x, y }) => L.point(view.x(x), view.y(y));
    const around = (spot, x, y) => L.bounds(spot.subtract([x, y]), spot.add([x, y]));
    const badges = sites.map(at).filter((spot) => bounds.contains(spot)).map((spot) => around(spot, 13, 13));
    const names = [];
    Object.assign(context, { font: TOWN_FONT, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(context, { fillStyle: "#39424e", strokeStyle: "rgba(255, 255, 255, 0.85)", lineWidth: 3 });
    spots.map(at).forEach((spot, town) => {
      const half = context.measureText(towns.names[town]).width / 2;
      if (names.some((box) => box.intersects(around(spot, half + 30, 34)))) return;
      const middle = [[0, 10], [0, -10], [0, 22], [0, -22], [half + 16, 0]]
        .map((offset) => spot.add(offset))
        .find((place) => !badges.some((box) => box.intersects(around(place, half, 6))));
      if (!middle) return;
      names.push(around(middle, half, 6));
      context.strokeText(towns.names[town], middle.x, middle.y);
      context.fillText(towns.names[town], middle.x, middle.y);
      context.fillRect(spot.x - 1, spot.y - 1, 2, 2);
    });
  }

  const land = new Painting({ name: "outlines", pane: pane("outlines"), paint: paintLand });
  const labels = new Painting({ name: "towns", pane: pane("towns"), paint: paintTowns });
  return {
    layer: L.layerGroup([land, labels]),
    // The rings of the customers' countries, while the map is coarse enough to keep the territories to them.
    home: () => (fits() && home.length ? home : null),
    avoid(places) {
      sites = places.map((place) => map.project(place, 0));
      labels.repaint();
    },
  };
}
