// One run, in a panel at the side.

import { compareWithAnswer } from "./comparison.js";
import { showCurves } from "./curves.js";
import { ROLES } from "./differences.js";
import { byId, element } from "./dom.js";
import { valueText } from "./study.js";
import { stateBadge } from "./table.js";

const UNKNOWN = "The study's history has no finished run of this number.";
const DRAW = "This is a draw of the scatter. It is never the answer, and has no statistics.";

/** Return a heading with a table of [name, text] pairs, or nothing if there are none. */
export function factTable(title, pairs) {
  const line = ([name, text]) =>
    element("tr", {}, element("th", {}, name), element("td", {}, text));
  const table = element("table", { class: "facts" }, ...pairs.map(line));
  return element(
    "div",
    { "data-facts": title },
    ...(pairs.length ? [element("h3", {}, title), table] : []),
  );
}

export function showRun(study, id) {
  const [row, body] = [study.rowOf.get(id), byId("run-body")];
  byId("run-title").replaceChildren(`Run ${id} `, row === undefined ? "" : stateBadge(study, row));
  if (row === undefined) return body.replaceChildren(element("p", {}, UNKNOWN));
  const actions = element("div", { id: "run-actions", class: "controls" }, comparer(study, id));
  const curves = element("div", { id: "run-curves" });
  body.replaceChildren(actions, ...runFacts(study, row));
  body.querySelector('[data-facts="Outputs"]').before(curves);
  body.scrollTop = 0;
  showCurves(curves, study, id);
}

function comparer(study, id) {
  if (study.chosen === null || study.chosen === id) return "";
  const button = element("button", { type: "button" }, "Compare with the answer");
  button.onclick = () => compareWithAnswer(study, id);
  return button;
}

function runFacts(study, row) {
  const pairs = (columns) =>
    columns
      .filter(({ values }) => values[row] !== null)
      .map((c) => [c.name, `${valueText(c, c.values[row])} ${c.unit}`]);
  const [failure, folder] = [study.runs.failure[row], study.runs.folder[row]];
  return [
    study.runs.draw[row] ? element("p", { class: "note" }, DRAW) : "",
    failure ? element("pre", { class: "failure" }, failure[1]) : "",
    ...study.warningsOf[row].map((message) => element("pre", { class: "failure" }, message)),
    ...Object.entries(ROLES).map(([role, title]) => factTable(title, pairs(study.having(role)))),
    factTable("Simulation", [...pairs([study.time]), ["folder", folder ?? "none"]]),
  ];
}
