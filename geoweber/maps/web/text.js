// Text and tooltips. Strings enter the page only as text nodes, never as HTML.

const MISSING = "\u2013";
const MILE = 1609.344, FOOT = 0.3048; // metres

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== null));
  return made;
}

// For what a user typed: it keeps its spaces and finds its own direction.
function typed(text) {
  return element("bdi", "gw-typed", text);
}

// These two write as geoweber/units.py does.
function numberText(value, digits = 4) {
  if (value === null) return MISSING;
  const whole = Math.abs(value) >= 10 ** (digits - 1);
  return value.toLocaleString("en-US", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

function lengthText(value, unit) {
  const fixed = (figure, decimals) =>
    figure.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  if (!unit || value === null) return numberText(value);
  if (unit === "min") return (value < 0.9995 ? numberText(value, 2) : fixed(value, 1)) + " min";
  if (unit === "mi" && value < 0.0995 * MILE) return fixed(value / FOOT, 0) + " ft";
  if (unit === "m" && value < 999.5) return (value < 0.001 ? "0" : numberText(value, 3)) + " m";
  const [figure, symbol] = unit === "mi" ? [value / MILE, " mi"] : [value / 1000, " km"];
  return fixed(figure, figure < 9.995 ? 2 : 1) + symbol;
}

// To 1, 2 or 5 times a power of ten.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) || 1);
}

function factSheet(heading, facts) {
  const rows = facts.map(([label, value]) =>
    element("tr", "", element("th", "", typed(label)), element("td", "", typed(value)))
  );
  return element("div", "", element("div", "gw-tip-heading", ...heading), element("table", "", ...rows));
}

// One tooltip for the whole plan, which stays on the map however narrow that is.
function makeTooltip(map) {
  const tooltip = L.tooltip({ className: "gw-tip", direction: "center", opacity: 1 });
  let shown = null;
  return {
    show(key, place, content) {
      if (key !== shown) tooltip.setContent(content());
      shown = key;
      tooltip.setLatLng(place).addTo(map);
      const box = tooltip.getElement(), at = map.latLngToContainerPoint(place);
      const half = box.offsetWidth / 2 + 6, rise = box.offsetHeight / 2 + 18;
      const panel = map.getContainer().querySelector(".gw-panel:not(.gw-narrow):not(.gw-closed)");
      const right = map.getSize().x - (panel ? panel.offsetWidth + 10 : 0);
      const x = Math.max(half, Math.min(at.x, right - half));
      tooltip.options.offset = L.point(x - at.x, at.y > 2 * rise ? -rise : rise);
      tooltip.setLatLng(place);
    },
    hide() {
      shown = null;
      tooltip.remove();
    },
  };
}
