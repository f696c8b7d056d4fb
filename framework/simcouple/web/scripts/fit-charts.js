// The two charts of a fit, each with its residuals under it.

import { COLOURS, literal } from "./charts.js";
import { counted, formatted } from "./study.js";

const BAND_COLOUR = "#2563eb40";
const LONE_VALUE = { symbol: "line-ew-open", size: 8, color: COLOURS.front, line: { width: 2 } };

export const isThinned = (points) => points.measured.length < points.count;

function captionOf(title, points) {
  const drawn = points.measured.length.toLocaleString("en");
  return isThinned(points) ? `${title} (${drawn} of ${counted(points.count, "value")})` : title;
}

/** Return a trace of markers, each of which tells all that is known of its value. */
function valueDots(points, x, y, ordered, color) {
  const lines = (n) => [
    literal([points.series?.[n], ordered ? points.at[n] : ""].join(" ").trim()),
    `measured ${formatted(points.measured[n])}`,
    `simulated ${formatted(points.simulated[n])}`,
    points.low && `95% band ${formatted(points.low[n] ?? NaN)} to ${formatted(points.high[n] ?? NaN)}`,
    `residual ${points.residuals[n]}`,
  ];
  return {
    type: "scatter",
    mode: "markers",
    x,
    y,
    marker: { color, size: x.length > 200 ? 3 : 5, opacity: x.length > 2000 ? 0.3 : 0.75 },
    hovertext: x.map((_, n) => lines(n).filter(Boolean).join("<br>")),
    hoverinfo: "text",
  };
}

const lineThrough = (x, y, line) => ({ type: "scatter", mode: "lines", x, y, line, hoverinfo: "skip" });

/** Return the largest of 1, 2, 5, 10 and so on that is at most a number. */
function roundBelow(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * ([5, 2].find((digit) => digit * power <= number) ?? 1);
}

/** Return a chart with a strip of the residuals under it. */
function withResiduals(points, x, ordered, traces, { xaxis, yaxis }) {
  const strip = { ...valueDots(points, x, points.residuals, ordered, COLOURS.muted), yaxis: "y2" };
  const reach = 1.2 * Math.max(...points.residuals.map(Math.abs)) || 1;
  return {
    traces: [...traces, strip],
    layout: {
      showlegend: false,
      margin: { t: 8 },
      xaxis: { ...xaxis, anchor: "y2", zeroline: false },
      yaxis: { ...yaxis, domain: [0.31, 1], zeroline: false },
      yaxis2: {
        title: { text: "residual" },
        domain: [0, 0.24],
        range: [-reach, reach],
        tick0: 0,
        dtick: roundBelow(reach),
        zerolinecolor: COLOURS.muted,
      },
    },
  };
}

/** Where a set has no series to draw, its bands stand in the scatter as bars. */
export function scatterChart(points, title, { ordered }) {
  const { measured, simulated, low, high } = points;
  const ends = [Math.min, Math.max].map((pick) => pick(...measured, ...simulated));
  const bars = (from, to) => from.flatMap((value, n) => [value, to[n], null]);
  const banded = low && !ordered;
  const traces = [
    banded && lineThrough(bars(measured, measured), bars(low, high), { color: BAND_COLOUR, width: 4 }),
    lineThrough(ends, ends, { color: COLOURS.muted, width: 1, dash: "dot" }),
    valueDots(points, measured, simulated, ordered, COLOURS.front),
  ].filter(Boolean);
  const axes = { xaxis: { title: { text: "measured" } }, yaxis: { title: { text: "simulated" } } };
  return {
    title: captionOf(`${title}, about the 1:1 line`, points),
    ...withResiduals(points, measured, ordered, traces, axes),
  };
}

export function timeChart(points, title, { timed }) {
  const { at, simulated, low, high, starts } = points;
  // Nothing is drawn across a long gap in the measurements.
  const spells = starts.map((start, n) => [start, starts[n + 1] ?? at.length]);
  const along = (values) => spells.flatMap((spell) => [...values.slice(...spell), null]);
  const around = (out, back) =>
    spells.flatMap((spell) => [...out.slice(...spell), ...back.slice(...spell).reverse(), null]);
  const lone = spells.filter(([start, end]) => at[start] === at[end - 1]).map(([start]) => start);
  const [x, y] = [at, simulated].map((values) => lone.map((n) => values[n]));
  const traces = [
    low && {
      ...lineThrough(around(at, at), around(low, high), { color: BAND_COLOUR, width: 1 }),
      fill: "toself",
      fillcolor: BAND_COLOUR,
    },
    valueDots(points, at, points.measured, true, COLOURS.ink),
    lineThrough(along(at), along(simulated), { color: COLOURS.front, width: 1.5 }),
    { ...lineThrough(x, y), mode: "markers", marker: LONE_VALUE },
  ].filter(Boolean);
  const xaxis = { type: typeof at[0] === "string" ? "date" : "linear" };
  if (!timed) xaxis.title = { text: "position" };
  return { title: captionOf(title, points), ...withResiduals(points, at, true, traces, { xaxis }) };
}
