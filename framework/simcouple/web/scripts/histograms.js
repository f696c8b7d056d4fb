// Each result's distribution under the scatter, with its statistics under it.

import { byId, element } from "./dom.js";
import { COLOURS, literal, panels, plot } from "./charts.js";
import { formatted } from "./study.js";

const BAR_COLOUR = "#8fb0f5";
const FARTHEST_LIMIT = 4; // In widths of the histogram. A limit beyond would squeeze it to a line.

export async function drawHistograms({ histograms }) {
  const grid = byId("histograms");
  if (grid.dataset.shown === JSON.stringify(histograms)) return;
  grid.dataset.shown = JSON.stringify(histograms);
  panels(grid, []);
  const nodes = panels(
    grid,
    histograms.map(({ title }) => title),
  );
  for (const [n, histogram] of histograms.entries()) {
    nodes[n].after(statisticsTable(histogram.facts));
    await plot(nodes[n], [binBars(histogram)], histogramLayout(histogram));
  }
}

function statisticsTable(facts) {
  const line = ([name, value, interval]) => {
    const doubt = element("span", { class: "unit" }, interval && ` (${interval})`);
    return element("tr", {}, element("th", {}, name), element("td", {}, value, doubt));
  };
  return element("table", { class: "facts" }, ...facts.map(line));
}

function binBars({ edges, shares, limits }) {
  const bins = shares.map((_, n) => edges.slice(n, n + 2));
  const middles = bins.map(([low, high]) => (low + high) / 2);
  const breaks = (value) => limits.some((limit) => limit.side * (value - limit.value) > 0);
  const span = (ends) => ends.map((end) => formatted(end, 5)).join(" to ");
  return {
    type: "bar",
    x: middles,
    y: shares.map((share) => 100 * share),
    width: bins.map(([low, high]) => high - low),
    marker: { color: middles.map((value) => (breaks(value) ? "#f0928a" : BAR_COLOUR)) },
    hovertext: bins.map((ends, n) => `${span(ends)}: ${formatted(100 * shares[n], 2)}%`),
    hoverinfo: "text",
  };
}

function histogramLayout({ axis, edges, mean, quantiles, limits }) {
  const upright = (x, line) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line });
  const shapes = [
    upright(mean, { color: COLOURS.ink, width: 1.5 }),
    ...quantiles.map((x) => upright(x, { color: COLOURS.ink, width: 1, dash: "dot" })),
  ];
  const width = edges.at(-1) - edges[0];
  const near = limits
    .map(({ value }) => value)
    .filter((value) => Math.abs(value - mean) <= FARTHEST_LIMIT * width);
  shapes.push(...near.map((x) => upright(x, { color: COLOURS.failed, width: 2.5 })));
  const shown = [edges[0], edges.at(-1), ...near];
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const room = (high - low) / 30;
  const title = axis.length > 48 ? `${axis.slice(0, 24)}…${axis.slice(-23)}` : axis;
  return {
    shapes,
    showlegend: false,
    margin: { t: 8 },
    xaxis: { title: { text: literal(title) }, zeroline: false, range: [low - room, high + room] },
    yaxis: { title: { text: "% of the parts" } },
  };
}
