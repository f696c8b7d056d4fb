// Two runs side by side: which two, and when their values, curves and decks are drawn.

import { leaveRun } from "./address.js";
import { CurveGrid, areWorthShowing, curvesOf, detailsOf, editionOf } from "./curves.js";
import { showDecks } from "./decks.js";
import { differencesOf, roleOf } from "./differences.js";
import { byId, element, tell } from "./dom.js";

const fold = byId("comparison-fold");
const inputs = [byId("comparison-first"), byId("comparison-second")];
const grid = new CurveGrid(2);
const shown = { values: null, runs: null };
let latest = null;
let pair = null;
let picked = false;

export const comparison = { draw, when: (study) => study.rows.length > 1 && study.hasSuccess };

/** Close the panel, and show a run beside the answer, which may be newer than the panel. */
export async function compareWithAnswer(study, id) {
  latest ??= study;
  byId("run").close();
  await leaveRun(); // Going back restores the scroll position, so it must come first.
  byId("comparison").hidden = false;
  [picked, fold.open] = [true, true];
  setPair([latest.chosen ?? study.chosen, id]);
  const drawn = draw(latest);
  fold.querySelector("summary").focus({ preventScroll: true });
  byId("comparison").scrollIntoView();
  await drawn;
}

function setPair(ids) {
  pair = ids;
  inputs.forEach((input, n) => (input.value = ids[n]));
}

/** The best run against a chosen one; else the start, or the first that succeeded, against it. */
function usefulPair(study) {
  const ids = study.runs.id;
  const second = study.chosen ?? ids.at(-1);
  const { failure, draw } = study.runs;
  const succeeded = ids.find((id, row) => id !== second && !failure[row] && !draw[row]);
  const others = [study.best, study.start, succeeded, ids[0], ids[1]];
  return [others.find((id) => id && id !== second), second];
}

async function draw(study) {
  latest = study;
  // A new answer does not replace what is being read.
  if (!pair || !(picked || fold.open)) setPair(usefulPair(study));
  const unknown = pair.find((id) => !study.rowOf.has(id));
  const fault = `The study's history has no finished run ${unknown}.`;
  tell(byId("comparison-fault"), unknown === undefined ? "" : fault);
  byId("comparison-body").hidden = unknown !== undefined;
  const named = (id) => [`run ${id}`, roleOf(study, id)].filter(Boolean).join(", ");
  byId("comparison-pair").textContent = pair.map(named).join(" → ");
  if (!fold.open || unknown !== undefined) return;
  drawValues(study);
  const runs = pair.map((id) => editionOf(study, id)).join();
  if (shown.runs !== runs) await drawRuns(study, pair, (shown.runs = runs));
}

/** Replace the tables only if they have changed, so that an update closes no fold. */
function drawValues(study) {
  const place = byId("comparison-values");
  const tables = element("div", {}, ...differencesOf(study, pair));
  if (shown.values === tables.textContent) return;
  shown.values = tables.textContent;
  place.replaceChildren(tables);
}

async function drawRuns(study, ids, edition) {
  const [place, decks] = [byId("comparison-curves"), byId("comparison-decks")];
  // Those of the last pair must not stand under the new one's table.
  place.replaceChildren(decks ? element("p", { class: "note" }, "Loading…") : "");
  if (decks) decks.hidden = true;
  const [runs, details] = await Promise.all([
    Promise.all(ids.map((id) => curvesOf(study, id))),
    decks && detailsOf(ids[0]).catch(() => null),
  ]);
  if (shown.runs !== edition) return;
  if (decks && !details) shown.runs = null; // The next update tries again.
  if (decks) showDecks(decks, details?.decks && ids);
  place.replaceChildren(...(areWorthShowing(runs) ? [element("h3", {}, "Curves"), grid.node] : []));
  await grid.show(runs);
}

fold.ontoggle = () => latest && draw(latest);
for (const input of inputs) {
  input.onchange = () => {
    picked = true;
    setPair(inputs.map(({ value }, n) => (value ? Number(value) : pair[n])));
    draw(latest);
  };
}
document.querySelector("nav").addEventListener("click", ({ target }) => {
  if (target.hash === "#comparison") fold.open = true;
});
