// One curve of one run or two, with selects for the curve and for what it is plotted against.

import { COLOURS, literal, plot } from "./charts.js";
import { element, offer, onPick, tell } from "./dom.js";
import { counted, extentOf } from "./study.js";

const POSITION = ""; // No vector has this name.
const MOST_MARKERS = 60;
const STYLES = [{ color: COLOURS.front }, { color: COLOURS.chosen, dash: "dash" }];

export class CurveChart {
  /** It starts with the curve of this rank. The user's picks outlast the runs that it shows. */
  constructor(rank = 0) {
    this.rank = rank;
    [this.curve, this.against] = [element("select"), element("select")];
    this.chart = element("div", { class: "chart" });
    this.note = element("p", { class: "note", hidden: "" });
    const controls = element(
      "div",
      { class: "controls" },
      element("label", {}, "Curve ", this.curve),
      element("label", {}, "against ", this.against),
    );
    this.node = element("figure", { class: "curve" }, controls, this.chart, this.note);
  }

  /** Draw runs, each like { id, curves, tables, left_out }. */
  async show(runs) {
    for (const select of [this.curve, this.against]) onPick(select, () => this.show(runs));
    const curves = runs.flatMap((run) => run.curves.map((curve) => ({ ...curve, run })));
    const names = [...new Set(curves.map(({ name }) => name))];
    offer(this.curve, options(names), names[this.rank] ?? names[0]);
    const picked = curves.filter(({ name }) => name === this.curve.value);
    const tables = picked.map(({ run, table }) => run.tables[table]);
    const others = tables[0].columns
      .map(({ name }) => name)
      .filter((name) => name !== this.curve.value && tables.every((t) => columnOf(t, name)));
    const preferred = others.includes(picked[0].against) ? picked[0].against : POSITION;
    offer(this.against, [[POSITION, "position"], ...options(others)], preferred);
    const lines = picked.map(({ run }, n) => ({
      run,
      length: tables[n].length,
      x: columnOf(tables[n], this.against.value) ?? positions(tables[n]),
      y: columnOf(tables[n], this.curve.value),
    }));
    const said = new Set(runs.flatMap((run) => remarks(run, lines, runs.length > 1)));
    tell(this.note, [...said].join(" "));
    const traces = lines.map((line) => traceOf(line, STYLES[runs.indexOf(line.run)]));
    await plot(this.chart, traces, layoutOf(lines, runs.length > 1));
  }
}

const options = (names) => names.map((name) => [name, name]);
const columnOf = (table, name) => table.columns.find((column) => column.name === name);

function positions({ rows, length }) {
  const values = rows ?? Array.from({ length }, (_, n) => n);
  return { name: "position", kind: "number", monotonic: true, values };
}

function traceOf({ run, x, y }, style) {
  // A value between two gaps is on no line.
  const dotted = y.values.length <= MOST_MARKERS || y.gaps > 0;
  return {
    type: "scatter",
    name: `run ${run.id}`,
    x: x.kind === "text" ? x.values.map(literal) : x.values,
    y: y.values,
    mode: !x.monotonic || x.kind === "text" ? "markers" : dotted ? "lines+markers" : "lines",
    line: { ...style, width: 1.6 },
    marker: { color: style.color, size: 6, symbol: style.dash ? "circle-open" : "circle" },
  };
}

function layoutOf(lines, several) {
  const [{ x, y }] = lines;
  const numeric = lines.every((line) => isGeometric(line.x)) ? "log" : "linear";
  const type = { number: numeric, date: "date", text: "category" }[x.kind];
  const values = lines.flatMap((line) => line.x.values);
  const [low, high] = extentOf(values);
  const counts = values.every(Number.isInteger) && high - low < 8; // There is no node 1.5.
  return {
    xaxis: { title: { text: literal(x.name) }, type, ...(counts && { dtick: 1 }) },
    yaxis: { title: { text: literal(y.name) } },
    showlegend: several,
    uirevision: JSON.stringify([x.name, y.name, lines.map(({ run }) => run.id)]),
  };
}

/** Tell whether values grow by a steady factor over two decades, as a sweep of frequency does. */
function isGeometric({ monotonic, values }) {
  const [first, middle, last] = [0, values.length >> 1, -1].map((n) => Math.log10(values.at(n)));
  const span = Math.abs(last - first);
  const even = Math.abs(middle - (first + last) / 2) < span / 10;
  return monotonic && Number.isFinite(span) && span >= 2 && even;
}

function remarks(run, lines, several) {
  const line = lines.find((each) => each.run === run);
  const of = several ? ` of run ${run.id}` : "";
  return [
    !line && `Run ${run.id} has no such curve.`,
    line?.y.values.length < line?.length &&
      `Thinned from ${counted(line.length, "value")}, with the peaks kept.`,
    line?.y.gaps && `Text stands in place of ${counted(line.y.gaps, "value")}${of}.`,
    run.left_out && `The page has no room for ${counted(run.left_out, "more vector")}${of}.`,
  ].filter(Boolean);
}
