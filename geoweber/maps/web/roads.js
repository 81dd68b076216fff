// A plan on roads: its routes, wider where they carry more demand.

const ROADS_CREDIT = 'Roads &copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

function makeRoutes(map, plan, pane) {
  const bundles = plan.roads.routes.map(([site, width, counts, path]) => {
    const points = placesOf(plan, path).map((place) => map.project(place, 0));
    return { colour: plan.sites.colours[site], width, counts, points };
  });

  function paint(context, bounds, view) {
    Object.assign(context, { lineCap: "round", lineJoin: "round" });
    for (const { colour, width, counts, points } of bundles) {
      context.beginPath();
      let next = 0;
      for (const count of counts) {
        for (let step = 0; step < count; step++, next++) {
          context[step ? "lineTo" : "moveTo"](view.x(points[next].x), view.y(points[next].y));
        }
      }
      Object.assign(context, { strokeStyle: colour, lineWidth: 0.7 + 0.8 * width, globalAlpha: width ? 0.95 : 0.6 });
      context.stroke();
    }
  }
  return new Painting({ name: "routes", pane: pane("links"), paint });
}
