// What all plotly charts share. They are SVG, since a phone or a mail client may have no WebGL.

import { byId, element, offer, onPick } from "./dom.js";
import { linesOf, optionsOf } from "./labels.js";
import { STATES, counted, thinned, titleOf, valueText } from "./study.js";

const MOST_POINTS = 1000; // Of one trace. Each is an element of the page.
const [TITLE_ROOM, TICK_ROOM, HOVER_ROOM] = [190, 110, 260]; // Pixels, which a phone has.

const token = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const TOKENS = ["ink", "muted", "rule", "chosen", "interpolated", ...Object.keys(STATES)];
export const COLOURS = Object.fromEntries(TOKENS.map((name) => [name, token(`--${name}`)]));
export const PALETTE = [
  COLOURS.front,
  COLOURS.chosen,
  "#0f8a6c",
  COLOURS.interpolated,
  COLOURS.muted,
];
const SYMBOLS = { infeasible: "circle-open", outside: "square-open", draw: "cross", failed: "x" };
const AXIS = {
  automargin: true,
  gridcolor: "#edf0f4",
  linecolor: COLOURS.rule,
  zerolinecolor: COLOURS.rule,
  exponentformat: "e",
  minexponent: 6,
  title: { standoff: 10 },
};
const TEMPLATE = {
  layout: {
    font: { family: token("--font"), size: 12, color: COLOURS.muted },
    colorway: PALETTE,
    margin: { l: 10, r: 10, t: 28, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: COLOURS.rule, font: { color: COLOURS.ink } },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const TOUCH = matchMedia("(pointer: coarse)").matches;
const CONFIG = {
  responsive: true,
  displaylogo: false,
  displayModeBar: TOUCH ? false : "hover",
  modeBarButtons: [["zoom2d", "resetScale2d", "toImage"]],
};

/** Plotly reads tags, entities and %{fields} in any text, so users' text goes through this. */
export const literal = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Return users' text for plotly, in lines of at most this many pixels. */
export const wrapped = (text, room = TITLE_ROOM) => linesOf(text, room).map(literal).join("<br>");

export function axisOf(column) {
  const axis = { title: { text: wrapped(titleOf(column)) }, type: column.log ? "log" : "linear" };
  if (!column.levels) return axis;
  return {
    ...axis,
    tickvals: column.levels.map((_, n) => n),
    ticktext: column.levels.map((level) => wrapped(level, TICK_ROOM)),
  };
}

/** Draw a chart, in which a click on a point that carries a run's id asks to see that run. */
export async function plot(node, traces, layout, config = {}) {
  const fresh = !node.on;
  // On a touch screen, a drag must scroll the page.
  const dressed = {
    template: TEMPLATE,
    uirevision: "kept",
    ...layout,
    ...(TOUCH && { dragmode: false }),
  };
  await Plotly.react(node, traces, dressed, { ...CONFIG, ...config });
  if (!fresh) return;
  node.on("plotly_click", ({ points }) => {
    const run = points[0].data.meta?.runs?.[points[0].pointNumber];
    if (run) document.dispatchEvent(new CustomEvent("run", { detail: run }));
  });
}

/** Return the fields by which a trace's points name their runs. */
export function identities(study, rows, columns) {
  const shown = [...new Set(columns)].filter((column) => column !== study.number);
  const names = new Map(shown.map((column) => [column, wrapped(`${column.name}:`, HOVER_ROOM)]));
  const line = (column, row) =>
    names.get(column) + literal(` ${valueText(column, column.values[row])} ${column.unit ?? ""}`);
  const head = (row) => `<b>Run ${study.runs.id[row]}</b>, ${study.nameOf(study.runs.state[row])}`;
  return {
    meta: { runs: rows.map((row) => study.runs.id[row]) },
    hovertext: rows.map((row) => [head(row), ...shown.map((c) => line(c, row))].join("<br>")),
    hoverinfo: "text",
  };
}

/** Return a trace of runs. Its name says so if there are too many to draw. */
export function dots(study, wanted, [x, y, ...more], name, marker) {
  const known = wanted.filter((row) => x.values[row] !== null && y.values[row] !== null);
  const rows = thinned(known, MOST_POINTS);
  const some = rows.length < known.length;
  const share = some
    ? ` (${rows.length.toLocaleString("en")} of ${counted(known.length, "run")})`
    : "";
  return {
    type: "scatter",
    mode: "markers",
    name: literal(name) + share,
    x: rows.map((row) => x.values[row]),
    y: rows.map((row) => y.values[row]),
    marker: typeof marker === "function" ? marker(rows) : marker,
    ...identities(study, rows, [x, y, ...more]),
  };
}

export function dotsByState(study, columns, states, wanted = () => true) {
  return states.map((state) => {
    const marker = { color: COLOURS[state], symbol: SYMBOLS[state] ?? "circle", size: 6 };
    return dots(study, study.rowsIn(state).filter(wanted), columns, study.nameOf(state), marker);
  });
}

export function chosenRing(study, columns) {
  const rows = study.chosen === null ? [] : [study.rowOf.get(study.chosen)];
  const marker = { symbol: "circle-open", size: 17, color: COLOURS.chosen, line: { width: 2.5 } };
  return dots(study, rows, columns, `run ${study.chosen}`, marker);
}

/** Return the columns that a chart's selects name, as in { x: column }, starting from these. */
export function pickedAxes(study, chart, preferred, redraw) {
  const options = optionsOf(study);
  return Object.entries(preferred).map(([name, column]) => {
    const select = byId(`${chart}-${name}`);
    offer(select, options, (column ?? study.number).key);
    onPick(select, redraw);
    return study.axis(select.value);
  });
}

export const planeOf = ([x, y]) => ({
  xaxis: axisOf(x),
  yaxis: axisOf(y),
  showlegend: true,
  uirevision: `${x.key} ${y.key}`,
});

/** Give a grid one captioned chart for each title, keeping those that it has, and return them. */
export function panels(grid, titles) {
  for (const spare of [...grid.children].slice(titles.length)) {
    Plotly.purge(spare.children[1]);
    spare.remove();
  }
  while (grid.children.length < titles.length) {
    grid.append(element("figure", {}, element("figcaption"), element("div", { class: "chart" })));
  }
  return titles.map((title, n) => {
    grid.children[n].firstChild.textContent = title;
    return grid.children[n].lastChild;
  });
}
