// The numbers of two runs as tables: what differs, and folded away what does not.

import { element } from "./dom.js";
import { counted, digitsApart, extentOf, formatted, titleOf, valueText } from "./study.js";
import { stateBadge } from "./table.js";

const MOST_LINES = 12; // Of one role. More are sorted by how much they differ, and the rest folded.
const NOISY = "The runs are noisy, and these are the values that each gave. A difference may be luck.";
const LEAST_SHARE = 0.01; // Percent.

/** The headings under which a run's values stand. */
export const ROLES = {
  objective: "Objectives",
  variable: "Design",
  uncertain: "Uncertain inputs",
  margin: "Constraints",
  output: "Outputs",
};

/** Say what a run is to the study, if anything. */
export function roleOf(study, id) {
  const best = study.objectives.length > 1 ? "the neutral compromise" : "the best";
  if (id === study.chosen) return "the answer";
  return id === study.best ? best : id === study.start ? "the start" : "";
}

/** Return the elements that compare two runs. */
export function differencesOf(study, ids) {
  const rows = ids.map((id) => study.rowOf.get(id));
  const lines = study.columns
    .map((column) => ({ column, values: rows.map((row) => column.values[row]) }))
    .filter(({ values }) => values.some((value) => value !== null));
  const equal = lines.filter(({ values: [a, b] }) => a === b);
  const differing = Object.keys(ROLES).map((role) =>
    byWeight(lines.filter(({ column, values: [a, b] }) => column.role === role && a !== b)),
  );
  const [first, rest] = [[0, MOST_LINES], [MOST_LINES]].map((part) =>
    differing.flatMap((each) => each.slice(...part)),
  );
  const table = (lines) => tableOf(study, ids, lines);
  const fold = (lines, title) =>
    lines.length ? element("details", {}, element("summary", {}, title), table(lines)) : "";
  const note = (text) => element("p", { class: "note" }, text);
  return [
    ...rows.map((row, n) => failureOf(ids[n], study.runs.failure[row])),
    study.noisy ? note(NOISY) : "",
    first.length ? table(first) : note("None of their values differs."),
    fold(rest, counted(rest.length, "smaller difference")),
    fold(equal, `${counted(equal.length, "value")} equal to ten digits`),
    study.left_out && note(study.left_out),
  ];
}

const failureOf = (id, failure) =>
  failure ? element("pre", { class: "failure" }, `Run ${id} failed: ${failure[1]}`) : "";

/** Sort many lines by their difference, as a share of what all runs span. A choice comes first. */
function byWeight(lines) {
  if (lines.length <= MOST_LINES) return lines;
  const weight = ({ column, values }) => {
    if (column.levels || values.includes(null)) return 1;
    const [a, b, low, high] = [...values, ...extentOf(column.values)].map((value) =>
      column.log ? Math.log(value) : value,
    );
    return Math.abs(b - a) / (high - low);
  };
  return lines.map((line) => ({ ...line, by: weight(line) })).sort((a, b) => b.by - a.by);
}

function tableOf(study, ids, lines) {
  const head = (id) => {
    const link = element("button", { type: "button", class: "link", "data-run": id }, `Run ${id}`);
    return element("th", {}, link, " ", stateBadge(study, study.rowOf.get(id)));
  };
  const row = (line) => rowOf(line, study.noisy);
  const body = ([role, title]) => {
    const own = lines.filter(({ column }) => column.role === role);
    const heading = element("tr", {}, element("th", { colspan: 4, scope: "rowgroup" }, title));
    return own.length ? element("tbody", {}, heading, ...own.map(row)) : "";
  };
  const heads = [element("td"), ...ids.map(head), element("th", {}, "difference")];
  const thead = element("thead", {}, element("tr", {}, ...heads));
  return element("table", { class: "compared" }, thead, ...Object.entries(ROLES).map(body));
}

function rowOf({ column, values }, noisy) {
  const digits = digitsApart(values, column.digits);
  const cell = (value) => {
    const broken = column.role === "margin" && value < 0 ? { class: "worse" } : {};
    return element("td", broken, value === null ? "none" : valueText(column, value, digits));
  };
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, titleOf(column)),
    ...values.map(cell),
    element("td", {}, ...changeOf(column, values, noisy)),
  );
}

function changeOf({ role, levels, maximize }, [a, b], noisy) {
  if (levels || a === null || b === null || a === b) return [];
  const signed = (value, digits) => `${value > 0 ? "+" : ""}${formatted(value, digits)}`;
  // A margin's zero is its limit, so a share of it says nothing.
  const percent = a && role !== "margin" ? (100 * (b - a)) / Math.abs(a) : 0;
  const share = Math.abs(percent) >= LEAST_SHARE ? `${signed(percent, 3)}%` : "";
  const verdict = role !== "objective" || noisy ? "" : b > a === maximize ? "better" : "worse";
  const remark = [share, verdict].filter(Boolean).join(", ");
  const aside = remark && element("span", { class: `unit ${verdict}` }, `(${remark})`);
  return [signed(b - a, 3), " ", aside];
}
