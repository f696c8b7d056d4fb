// The front as a scatter and as parallel coordinates. Without one, the runs that succeeded.

import { byId } from "./dom.js";
import {
  COLOURS,
  axisOf,
  chosenRing,
  dots,
  dotsByState,
  literal,
  pickedAxes,
  planeOf,
  plot,
} from "./charts.js";
import { drawFilters } from "./filters.js";
import { drawParallel } from "./parallel.js";
import { selection } from "./selection.js";
import { LAYERS, counted, extentOf, thinned, valueText } from "./study.js";

const MOST_LINES = 400;
const COLOUR_BAR = { thickness: 10, outlinewidth: 0, exponentformat: "e", minexponent: 6 };
const RAMP = [
  [30, 58, 138],
  [37, 99, 235],
  [20, 184, 166],
  [163, 214, 60],
];
/** For the runs that stand out: their name in the legend, and the words that count them. */
const FEATURED = {
  front: ["on the front", "design", " on the front"],
  feasible: ["feasible", "feasible run"],
  infeasible: ["infeasible", "infeasible run"],
  unjudged: ["not yet estimated", "design"],
  draw: ["draw", "draw"],
};

export async function drawFront(study) {
  const redraw = () => drawFront(study);
  const columns = pickedAxes(study, "front", firstAxes(study), redraw);
  const states = featuredStates(study);
  const featured = study.rowsIn(...states);
  const inside = selection.test(study);
  const [selected, passed] = [featured.filter(inside), featured.filter((row) => !inside(row))];
  const range = extentOf(featured.map((row) => columns[2].values[row]));

  const colourOf = (row) => tint(columns[2].values[row], range);
  const lines = drawLines(study, selected, passed, colourOf);
  const others = byId("front-others").checked ? LAYERS.filter((s) => !states.includes(s)) : [];
  const drawn = study.rowsIn(...states, ...others);
  const some = lines < selected.length ? ` The lines show ${lines} of the ${nounOf(states)}.` : "";
  byId("front-count").textContent =
    selectionInWords(study) + undrawnInWords(study, columns, drawn) + some;
  byId("front-others").onchange = redraw;
  drawFilters(study, "front");

  const left = drawn.filter((row) => !inside(row));
  const sizeOf = (row) => (states.includes(study.runs.state[row]) ? 10 : 6);
  const faded = (rows) => ({ color: COLOURS.rule, size: rows.map(sizeOf), opacity: 1 });
  const [name] = FEATURED[states.at(-1)];
  await drawScatter(columns, [
    dots(study, left, columns, "not selected", faded),
    ...dotsByState(study, columns, others, inside),
    dots(study, selected, columns, name, (rows) => tinted(columns[2], rows, range)),
    chosenRing(study, columns),
    interpolatedPoints(study, columns),
  ]);
}

/** Count the selected runs and those of them that stand out, for the front and the table alike. */
export function selectionInWords(study) {
  const states = featuredStates(study);
  const [featured, inside] = [study.rowsIn(...states), selection.test(study)];
  const [, kind, where = ""] = FEATURED[states.at(-1)] ?? [];
  const whole = counted(featured.length, kind) + where;
  if (!selection.narrows(study)) return `${whole}.`;
  const [all, own] = [study.rows.filter(inside).length, featured.filter(inside).length];
  const total = `The filters select ${written(all)} of ${counted(study.rows.length, "run")}`;
  if (!featured.length) return `${total}.`;
  const rest = all > own ? `, and ${counted(all - own, "other run")}` : "";
  return `${total}: ${written(own)} of the ${whole}${rest}.`;
}

/** Account for the selected runs that the scatter has no point for. */
function undrawnInWords(study, [x, y], drawn) {
  if (!selection.narrows(study)) return "";
  const selected = study.rows.filter(selection.test(study));
  const placed = (row) =>
    !study.runs.failure[row] && x.values[row] !== null && y.values[row] !== null;
  const [points, shown] = [selected.filter(placed), new Set(drawn)];
  const reasons = [
    [points.filter((row) => !shown.has(row)).length, 'as "Other runs" is off'],
    [selected.length - points.length, "that failed or had no value for its axes"],
  ].filter(([count]) => count);
  const words = reasons.map(([count, reason]) => `${written(count)} ${reason}`);
  return words.length ? ` The scatter leaves out ${words.join(", and ")}.` : "";
}

const written = (count) => count.toLocaleString("en");

function nounOf(states) {
  const [, kind, where = ""] = FEATURED[states.at(-1)];
  return `${kind}s${where}`;
}

function firstAxes({ objectives, variables, inputs, number, columns }) {
  if (objectives.length > 1 && variables.length) {
    return { x: objectives[0], y: objectives[1], colour: objectives[2] ?? objectives[0] };
  }
  const outputs = columns.filter(({ role }) => role === "output");
  const responses = variables.length ? [...objectives, ...outputs] : [...outputs, ...objectives];
  const response = responses.find(({ values }) => values.some((x) => x !== null)) ?? number;
  return { x: inputs[0], y: response, colour: response };
}

function featuredStates(study) {
  const feasible = study.objectives.length > 1 ? ["front"] : ["front", "feasible"];
  const ranks = [feasible, ["outside", "infeasible"], ["unjudged"], ["draw"]];
  if (!study.variables.length) ranks.reverse();
  return ranks.find((states) => study.rowsIn(...states).length) ?? [];
}

function drawLines(study, selected, passed, colourOf) {
  const [bright, faint] = [thinned(selected, MOST_LINES), thinned(passed, MOST_LINES)];
  const [chosen, lit] = [study.rowOf.get(study.chosen), new Set(bright)];
  const rows = [...faint, ...bright].filter((row) => row !== chosen).concat(chosen ?? []);
  const areDraws = study.runs.draw[rows[0]];
  const outputs = areDraws || !study.objectives.length ? study.having("output") : [];
  const axes = [...study.objectives, ...outputs, ...(areDraws ? study.inputs : study.variables)];
  const known = axes.filter(({ values }) => rows.some((row) => values[row] !== null));
  drawParallel(study, known, rows, [...selected, ...passed, ...rows], (row) => {
    if (row === chosen) return { class: "chosen" };
    return lit.has(row) ? { class: "lit", stroke: colourOf(row) } : { class: "faint" };
  });
  return bright.length;
}

async function drawScatter([x, y], traces) {
  const node = byId("front-scatter");
  const layout = {
    ...planeOf([x, y]),
    dragmode: "select",
    selections: [],
    selectionrevision: Math.random(),
  };
  const modeBarButtons = [["select2d", "zoom2d", "resetScale2d", "toImage"]];
  await plot(node, traces, layout, { modeBarButtons });
  node.removeAllListeners("plotly_selected");
  node.on("plotly_selected", (box) => {
    if (!box?.range) return;
    selection.drag(x, box.range.x);
    selection.drag(y, box.range.y);
    setTimeout(selection.announce); // Once plotly has finished with the drag.
  });
}

function tint(value, [low, high]) {
  const at = (high > low ? ((value ?? low) - low) / (high - low) : 0) * (RAMP.length - 1);
  const n = Math.min(Math.floor(at), RAMP.length - 2);
  return `rgb(${RAMP[n].map((from, i) => Math.round(from + (RAMP[n + 1][i] - from) * (at - n)))})`;
}

function tinted(column, rows, [cmin, cmax]) {
  const { title, tickvals, ticktext } = axisOf(column);
  return {
    size: 10,
    line: { color: "white", width: 1 },
    color: rows.map((row) => column.values[row] ?? cmin),
    colorscale: RAMP.map((rgb, n) => [n / (RAMP.length - 1), `rgb(${rgb})`]),
    cmin,
    cmax,
    colorbar: { ...COLOUR_BAR, title: { ...title, side: "right" }, tickvals, ticktext },
  };
}

/** Return the decision's interpolated points. They have objectives, but no other values. */
function interpolatedPoints({ decision, objectives }, [x, y]) {
  const placed = decision && x.role === "objective" && y.role === "objective";
  const points = placed ? decision.interpolated : [];
  const lines = (point) =>
    objectives.map((each) => literal(`${each.name}: ${valueText(each, point[each.name] ?? null)}`));
  return {
    type: "scatter",
    mode: "markers",
    name: "interpolated, not simulated",
    x: points.map((point) => point[x.name]),
    y: points.map((point) => point[y.name]),
    hovertext: points.map((point) => ["<b>Interpolated</b>", ...lines(point)].join("<br>")),
    hoverinfo: "text",
    marker: { symbol: "diamond-open", size: 13, color: COLOURS.interpolated, line: { width: 2 } },
  };
}
