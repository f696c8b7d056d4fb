// Parallel coordinates. Plotly's own need WebGL, and cannot be clicked.

import { byId, shape } from "./dom.js";
import { linesOf, widthOf, wordsOf } from "./labels.js";
import { endsOf, selection } from "./selection.js";
import { digitsApart, extentOf, titleOf, valueText } from "./study.js";

const [LEAST_GAP, WIDE_GAP, MARGIN] = [72, 150, 10]; // Pixels, as are the next.
const [LINE, LEAST_HEIGHT, GRIP, LEAST_DRAG] = [14, 236, 24, 4];
const NAME_LINES = 2; // The axes move apart, as far as WIDE_GAP, for a name to fit in about these.

/** Draw a line for each row, on axes that span `spanned`. `styleOf(row)` gives its attributes. */
export function drawParallel(study, columns, rows, spanned, styleOf) {
  const svg = byId("parallel");
  const spans = columns.map((column) => spanOf(column, spanned));
  const frame = frameOf(spans, svg.parentNode.clientWidth);
  const scales = spans.map((span, n) => scaleOf(span, frame, n));
  const lines = rows.map((row) => {
    const known = scales.filter(({ column }) => column.values[row] !== null);
    const points = known.map(({ column, x, place }) => `${x},${place(column.values[row])}`);
    const id = study.runs.id[row];
    const attributes = { points: points.join(" "), "data-run": id, ...styleOf(row) };
    return shape("polyline", attributes, shape("title", {}, `Run ${id}`));
  });
  svg.setAttribute("width", frame.width);
  svg.setAttribute("height", frame.bottom + 2 * LINE);
  svg.replaceChildren(...lines, ...scales.map((scale) => parallelAxis(scale, frame)));
}

/** Return an axis's ends and the texts of its ticks, from the bottom up. */
function spanOf(column, rows) {
  const ends = extentOf(rows.map((row) => column.values[row]));
  const digits = digitsApart(ends, column.digits);
  const ticks = column.levels
    ? column.levels.slice(ends[0], ends[1] + 1)
    : ends.map((end) => valueText(column, end, digits));
  return { column, ends, ticks };
}

/** Return a layout in which every name, unit and tick has room to be read in full. */
function frameOf(spans, available) {
  const texts = spans.flatMap(({ column, ticks }) => [column.name, column.unit, ...ticks]);
  const need = (text) => Math.max(widthOf(text) / NAME_LINES, ...wordsOf(text).map(widthOf));
  const least = Math.min(Math.max(LEAST_GAP, ...texts.map((t) => need(t) + MARGIN)), WIDE_GAP);
  const gap = Math.max(available / Math.max(spans.length, 1), Math.ceil(least));
  const split = (text) => (text ? linesOf(text, gap - MARGIN) : []);
  const heads = spans.map(({ column }) => split(column.name).length + split(column.unit).length);
  const depths = spans.map(({ ticks }) => Math.max(...ticks.map((tick) => split(tick).length)));
  const stacks = spans.map(({ ticks }, n) => ticks.length * depths[n]);
  const headed = LINE * Math.max(1, ...heads);
  const top = headed + LINE * Math.max(1, ...depths) + MARGIN;
  const bottom = top + Math.max(LEAST_HEIGHT, LINE * Math.max(...stacks));
  return { gap, split, headed, top, bottom, width: Math.floor(gap * spans.length) };
}

function scaleOf({ column, ends, ticks }, { gap, top, bottom }, n) {
  const [to, from] = column.log ? [Math.log, Math.exp] : [Number, Number];
  const [low, span] = [to(ends[0]), to(ends[1]) - to(ends[0])];
  return {
    column,
    ends,
    ticks,
    x: (n + 0.5) * gap,
    place: (value) => bottom + (top - bottom) * (span ? (to(value) - low) / span : 0.5),
    valueAt: (y) => from(low + (span * (y - bottom)) / (top - bottom)),
  };
}

function parallelAxis(scale, frame) {
  const { column, ends, ticks, x, place } = scale;
  const { split, headed, top, bottom } = frame;
  /** Return a text whose last line is at this height. */
  const label = (text, y, kind) => {
    const line = (words, n, all) =>
      shape("tspan", { x, y: y - LINE * (all.length - 1 - n) }, words);
    return shape("text", { class: kind }, ...split(text).map(line));
  };
  const heightOf = (n) => (column.levels ? place(ends[0] + n) - 5 : [bottom + 17, top - 8][n]);
  return shape(
    "g",
    {
      class: column.role === "objective" ? "axis objective" : "axis",
      "aria-label": titleOf(column),
    },
    shape("line", { x1: x, x2: x, y1: top, y2: bottom }),
    label(column.name, headed - LINE * split(column.unit).length, "name"),
    label(column.unit, headed, "tick"),
    ...bands(scale, frame),
    ...ticks.map((tick, n) => label(tick, heightOf(n), "tick")),
    ...grip(scale, frame),
  );
}

/** Return the stretches of an axis that its filter lets through. */
function bands({ column, ends, x, place }, frame) {
  const passes = selection.testOf(column);
  if (!passes) return [];
  if (column.levels) {
    const allowed = [...column.levels.keys()].filter((n) => passes(n));
    const onAxis = allowed.filter((n) => ends[0] <= n && n <= ends[1]);
    return onAxis.map((n) => band(x, [place(n) - 3, place(n) + 3], frame));
  }
  const [low, high] = endsOf(selection.of(column));
  const [from, to] = [Math.max(low, ends[0]), Math.min(high, ends[1])];
  return from <= to ? [band(x, [place(from) + 1, place(to) - 1], frame)] : [];
}

function band(x, heights, { top, bottom }) {
  const [y, end] = extentOf(heights.map((each) => Math.min(Math.max(each, top - 3), bottom + 3)));
  return shape("rect", { class: "band", x: x - 7, width: 14, rx: 3, y, height: end - y });
}

/** Return the grip on which a drag sets an axis's filter and a click clears it. */
function grip({ column, x, valueAt }, frame) {
  const { top, bottom } = frame;
  const area = { x: x - GRIP / 2, y: top - 6, width: GRIP, height: bottom - top + 12 };
  const [trail, handle] = [shape("g"), shape("rect", { class: "grip", ...area })];
  const height = (event) => event.clientY - byId("parallel").getBoundingClientRect().top;
  handle.onpointerdown = (press) => {
    const start = height(press);
    handle.setPointerCapture(press.pointerId);
    handle.onpointermove = (move) => trail.replaceChildren(band(x, [start, height(move)], frame));
    handle.onpointerup = (lift) => {
      const ends = [start, height(lift)];
      if (Math.abs(ends[1] - start) >= LEAST_DRAG) selection.drag(column, ends.map(valueAt));
      else selection.filters.delete(column.key);
      selection.announce();
    };
  };
  // Otherwise a finger would scroll the page.
  handle.addEventListener("touchstart", (touch) => touch.preventDefault(), { passive: false });
  return [trail, handle];
}
