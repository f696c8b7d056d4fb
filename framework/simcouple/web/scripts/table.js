// The sortable table. It holds one page of rows, however many runs there are.

import { byId, element, offer, onPick, tell } from "./dom.js";
import { saveBlob } from "./download.js";
import { drawFilters } from "./filters.js";
import { selectionInWords } from "./front.js";
import { optionsOf, wordsOf } from "./labels.js";
import { selection } from "./selection.js";
import { exportedLines, writtenLines } from "./spreadsheet.js";
import { STATES, counted, digitsApart, valueText } from "./study.js";

const PAGE_ROWS = 20;
const STATE = { key: "run state", role: "run", name: "state" };
const NATURAL = new Intl.Collator(undefined, { numeric: true });
const listing = { key: "run run", descending: false, page: 0 };

export function drawTable(study) {
  drawFilters(study, "runs");
  offerStates(study);
  if (!columnsOf(study).some(({ key }) => key === listing.key)) {
    Object.assign(listing, { key: study.number.key, descending: false });
  }
  const rows = listedRows(study);
  const last = Math.max(Math.ceil(rows.length / PAGE_ROWS) - 1, 0);
  const page = Math.min(listing.page, last);
  const shown = rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  fillTable(study, shown);
  const span = shown.length ? `${page * PAGE_ROWS + 1}–${page * PAGE_ROWS + shown.length} of ` : "";
  const narrowed = selection.narrows(study);
  byId("runs-count").textContent = span + counted(rows.length, narrowed ? "selected run" : "run");
  tell(byId("runs-selected"), narrowed ? selectionInWords(study) + shownInWords(study, rows) : "");
  for (const [id, to] of [
    ["runs-back", page - 1],
    ["runs-on", page + 1],
  ]) {
    byId(id).disabled = to < 0 || to > last;
    byId(id).onclick = () => relist(study, { page: to });
  }
  offerDownload(study, rows.length);
  tell(byId("runs-cut"), study.left_out);
}

export const stateBadge = (study, row) => {
  const kind = study.warningsOf[row].length ? "doubtful" : study.runs.state[row];
  return element("span", { class: `badge ${kind}` }, stateText(study, row));
};

function stateText(study, row) {
  const failure = study.runs.failure[row];
  const failed = study.runs.draw[row] ? "failed draw" : "failed";
  const text = failure ? `${failed}: ${failure[0]}` : study.nameOf(study.runs.state[row]);
  return study.warningsOf[row].length ? `${text}, in doubt` : text;
}

const columnsOf = (study) => [study.number, STATE, ...study.columns, study.time];

function titlesOf(study) {
  return optionsOf({ axes: columnsOf(study) }).map(([, title]) => title);
}

function relist(study, change) {
  Object.assign(listing, { page: 0 }, change);
  drawTable(study);
}

function offerStates(study) {
  const show = byId("runs-filter");
  const present = Object.keys(STATES).filter((state) => study.runs.state.includes(state));
  offer(show, [["", "all"], ...present.map((state) => [state, study.nameOf(state)])], "");
  onPick(show, () => relist(study, {}));
}

/** Return the rows of all pages, in their order. */
function listedRows(study) {
  const shown = byId("runs-filter").value;
  const states = shown === "feasible" ? ["front", "feasible"] : [shown];
  const rows = (shown ? study.rowsIn(...states) : study.rows).filter(selection.test(study));
  const ranks = ranksOf(study, study.axis(listing.key));
  const sign = listing.descending ? -1 : 1;
  const missing = (row) => ranks[row] === null; // These come last either way.
  return rows.sort((a, b) => missing(a) - missing(b) || sign * (ranks[a] - ranks[b]));
}

function shownInWords(study, rows) {
  const shown = byId("runs-filter").value;
  const count = rows.length.toLocaleString("en");
  return shown ? ` With Show at "${study.nameOf(shown)}", the table lists ${count} of them.` : "";
}

/** Return a number to sort each row by. Choices go by name, and states from best to failed. */
function ranksOf(study, column) {
  if (column && !column.levels) return column.values;
  const texts = study.rows.map((row) =>
    column ? valueText(column, column.values[row]) : stateText(study, row),
  );
  const numeric = texts.every((text) => Number.isFinite(Number(text)));
  const names = [...new Set(texts)].sort(numeric ? (a, b) => a - b : NATURAL.compare);
  const [places, states] = [new Map(names.map((name, n) => [name, n])), Object.keys(STATES)];
  const groupOf = (row) => (column ? 0 : states.indexOf(study.runs.state[row]));
  return texts.map((text, row) => groupOf(row) * names.length + places.get(text));
}

/** Replace the table's rows. The button that had the focus passes it to its successor. */
function fillTable(study, rows) {
  const [table, titles] = [byId("runs-table"), titlesOf(study)];
  const buttons = () => [...table.querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement);
  const heads = columnsOf(study).map((column, n) => sorter(study, column, titles[n]));
  const writers = [...study.columns, study.time].map((column) => writerOf(column, rows));
  table.replaceChildren(
    element("thead", {}, element("tr", {}, ...heads)),
    element("tbody", {}, ...rows.map((row) => tableRow(study, writers, row))),
  );
  buttons()[focused]?.focus({ preventScroll: true });
}

function sorter(study, column, title) {
  const sorted = column.key === listing.key;
  const words = wordsOf(title).flatMap((word, n) => (n ? [element("wbr"), word] : word));
  const button = element("button", { type: "button" }, ...words);
  button.onclick = () =>
    relist(study, { key: column.key, descending: sorted ? !listing.descending : column.maximize });
  const order = sorted ? { "aria-sort": listing.descending ? "descending" : "ascending" } : {};
  return element("th", { class: column.role === "objective" ? "objective" : "", ...order }, button);
}

/** Return what writes a row's cell. The sorted column has the digits that explain its order. */
function writerOf(column, rows) {
  const compared = column.key === listing.key ? rows.map((row) => column.values[row]) : [];
  const digits = digitsApart(compared, column.digits);
  return (row) => valueText(column, column.values[row], digits);
}

function tableRow(study, writers, row) {
  const id = study.runs.id[row];
  return element(
    "tr",
    { "data-run": id, class: id === study.chosen ? "chosen" : "" },
    element("td", {}, element("button", { type: "button", class: "link" }, String(id))),
    element("td", {}, stateBadge(study, row)),
    ...writers.map((write) => element("td", {}, write(row))),
  );
}

function offerDownload(study, count) {
  const button = byId("runs-download");
  button.textContent = `Download ${counted(count, "run")} as CSV`;
  button.disabled = !count;
  button.onclick = async () => {
    if (!byId("runs-writing").hidden) return;
    byId("runs-writing").hidden = false;
    const refusal = await download(study, "live" in button.dataset).catch((e) => e.message);
    tell(byId("runs-refusal"), refusal);
    byId("runs-writing").hidden = true;
  };
}

async function download(study, live) {
  const rows = listedRows(study);
  const lines = live
    ? await exportedLines(rows.map((row) => study.runs.id[row]))
    : writtenLines([titlesOf(study), ...rows.map((row) => cellsOf(study, row))]);
  saveBlob("runs.csv", new Blob(lines, { type: "text/csv" }));
}

function cellsOf(study, row) {
  return columnsOf(study).map((column) => {
    if (column === STATE) return stateText(study, row);
    return column.levels ? column.levels[column.values[row]] : column.values[row];
  });
}
