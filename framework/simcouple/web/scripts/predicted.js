// The goals of the answer beside those that are predicted for a design, and those it really gave.

import { byId, element } from "./dom.js";
import { counted, valueText } from "./study.js";

const VERDICTS = { met: "met", broken: "broken", open: "doubtful" };
const SERVER_DIGITS = 7; // The most with which it writes an estimate.

export const runLink = (run) =>
  element("button", { type: "button", class: "link", "data-run": run }, `run ${run}`);

const small = (...children) => element("small", {}, ...children);
const isEstimate = (figure) => "interval" in figure;

function columnOf(study, { role, name }) {
  return study.axis(role === "margin" ? `margin margin of ${name}` : `${role} ${name}`);
}

function goalHeading(goal, column, scatters) {
  const kinds = {
    objective: column?.maximize ? "maximized" : "minimized",
    margin: "margin",
    risk: `risk, ${goal.allowed} allowed`,
  };
  const scatter = goal.statistic ? "over the scatter" : "nominal";
  const words = [kinds[goal.role], column?.unit, scatters && goal.role !== "risk" && scatter];
  return element("th", { scope: "row" }, goal.name, small(words.filter(Boolean).join(", ")));
}

/** Return an estimate's value and interval, to no more digits than the page's other values. */
function estimateOf({ value, low, high, text, interval }, column) {
  if (!column) return [text, interval];
  const lastDigit = 10 ** (Math.floor(Math.log10(Math.abs(value))) + 1 - column.digits);
  const [middle, ...ends] = [value, low, high].map((each) => valueText(column, each));
  if (high - low < lastDigit) return [middle, "within its last digit"];
  return column.digits <= SERVER_DIGITS ? [text, interval] : [middle, ends.join(" to ")];
}

function figureCell(figure, goal, column) {
  if (!figure) return element("td", {}, small(goal.statistic ? "needs many runs" : ""));
  const { value, verdict } = figure;
  const [text, note] = isEstimate(figure)
    ? estimateOf(figure, column)
    : [valueText(column ?? {}, value), goal.statistic ? "estimated" : ""];
  const badge = verdict && element("span", { class: `badge ${VERDICTS[verdict]}` }, verdict);
  return element("td", {}, element("b", {}, text), small(note), badge ?? "");
}

/** Return [heading, figures] for each column. A stored run's own values are no prediction. */
function columnsOf(answer, { predicted, simulated }) {
  const figures = Object.values(predicted?.figures ?? {});
  const isModelled = figures.some(isEstimate);
  const mark = isModelled ? element("span", { class: "badge estimated" }, "estimated") : "exact";
  return [
    [["The answer", small(runLink(answer.run))], answer.figures],
    (simulated ? isModelled : figures.length) && [["Predicted", small(mark)], predicted.figures],
    simulated && [["Simulated", small(runLink(simulated.run))], simulated.figures],
  ].filter(Boolean);
}

function basisOf({ predicted, simulated }) {
  const stored = simulated ? `This design is run ${simulated.run}. ` : "";
  if (!predicted?.runs) return stored;
  const basis = `The prediction rests on ${counted(predicted.runs, "run")}.`;
  const isOpen = Object.values(predicted.figures).some(({ verdict }) => verdict === "open");
  const open = isOpen ? " An open constraint is too close to call." : "";
  return `${stored}${basis} Under each estimate stands its 95% interval.${open}`;
}

/** Show an outcome: what is `predicted` for a design, and what was `simulated`, if either is. */
export function showOutcome(study, { goals, answer, scatters }, outcome) {
  const columns = columnsOf(answer, outcome);
  const headings = columns.map(([heading]) => element("th", { scope: "col" }, ...heading));
  const rows = goals.map((goal) => {
    const column = columnOf(study, goal);
    const cells = columns.map(([, figures]) => figureCell(figures[goal.key], goal, column));
    return element("tr", {}, goalHeading(goal, column, scatters), ...cells);
  });
  const head = element("thead", {}, element("tr", {}, element("td"), ...headings));
  renew(byId("what-if-goals"), head, element("tbody", {}, ...rows));
  byId("what-if-basis").textContent = basisOf(outcome);
  const { predicted, simulated } = outcome;
  const failure = simulated?.failure ? [`Its simulation failed: ${simulated.failure}`] : [];
  const warnings = simulated && !predicted?.runs ? [] : (predicted?.warnings ?? []);
  const alerts = [...failure, ...warnings].map((text) => element("p", { class: "alert" }, text));
  renew(byId("what-if-warnings"), ...alerts);
}

/** Replace an element's children only if they differ, so that the keyboard keeps its place. */
export function renew(node, ...children) {
  const isSame = (child, n) => child.isEqualNode(node.children[n]);
  if (children.length !== node.children.length || !children.every(isSame)) {
    node.replaceChildren(...children);
  }
}
