// Sites that are not in the plan: the candidates that it passed over, and those of the baseline that it closes.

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

function makeOldSites(plan, tooltip) {
  const { names, closed, path } = plan.baseline;
  const markers = placesOf(plan, path).map((place, i) => {
    const name = names[closed[i]], describe = () => factSheet(["Old site, closed"], [["Site", name]]);
    const point = () => tooltip.show("old " + i, place, describe);
    const icon = L.divIcon({ className: "gw-old-site", html: element("span", "gw-old", "\u00d7"), iconSize: [18, 18] });
    return L.marker(place, { icon, zIndexOffset: -1000 })
      .on("mouseover click", point)
      .on("mouseout", tooltip.hide)
      .on("add", ({ target }) => {
        target.getElement().setAttribute("aria-label", "Old site " + name);
        L.DomEvent.on(target.getElement(), { focus: point, blur: tooltip.hide });
      });
  });
  return L.layerGroup(markers);
}
