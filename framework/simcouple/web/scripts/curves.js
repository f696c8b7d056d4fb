// Outputs that are vectors, as curves: those of the answer, of a run in the panel, and of two runs.

import { CurveChart } from "./curve-chart.js";
import { byId, element, tell } from "./dom.js";
import { ask } from "./server.js";

const asked = new Map();

/** Return what the server knows of a run. Those who ask at once share one request. */
export function detailsOf(id) {
  if (!asked.has(id)) {
    const request = ask(`runs/${id}`).finally(() => asked.delete(id));
    asked.set(id, request);
  }
  return asked.get(id);
}

/** Return what changes only if a run's outputs may have changed. */
export function editionOf(study, id) {
  const row = study.rowOf.get(id);
  const outputs = study.having("output").map(({ values }) => values[row]);
  return JSON.stringify([id, study.runs.seconds[row], study.curves.outputs, outputs]);
}

/** Return a run's curves, with `missing` if there is a reason why the page lacks them. */
export async function curvesOf(study, id) {
  const none = { id, curves: [] };
  const { held, limit } = study.curves;
  if (study.runs.failure[study.rowOf.get(id)]) return none;
  if (!held) {
    return detailsOf(id).then(
      ({ curves }) => ({ ...none, ...curves }),
      ({ message }) => ({ ...none, missing: `The curves of run ${id} did not load. ${message}` }),
    );
  }
  if (held[id] || !limit) return { ...none, ...held[id] };
  const missing =
    `The curves of run ${id} are not in this report. It has ${limit} for curves, which go to the ` +
    'answer, the start, the shortlist and the front. "simcouple serve" shows those of every run.';
  return { ...none, missing };
}

/** Up to so many charts side by side, one for each of the most telling curves. */
export class CurveGrid {
  constructor(most) {
    this.charts = Array.from({ length: most }, (_, rank) => new CurveChart(rank));
    this.note = element("p", { class: "note", hidden: "" });
    const grid = element("div", { class: "grid" }, ...this.charts.map(({ node }) => node));
    this.node = element("div", {}, grid, this.note);
  }

  async show(runs) {
    const telling = Math.max(...runs.map((run) => run.curves.filter(({ dull }) => !dull).length));
    const count = runs.some((run) => run.curves.length) ? Math.max(telling, 1) : 0;
    tell(this.note, runs.flatMap(({ missing }) => missing ?? []).join(" "));
    this.charts.forEach(({ node }, rank) => (node.hidden = rank >= count));
    await Promise.all(this.charts.slice(0, count).map((chart) => chart.show(runs)));
  }
}

export const areWorthShowing = (runs) => runs.some((run) => run.curves.length || run.missing);

const ofAnswer = new CurveGrid(2);
const ofPanel = new CurveGrid(1);

export function drawCurves(study) {
  const fold = byId("curves");
  const edition = editionOf(study, study.chosen);
  if (fold.dataset.edition === edition) return;
  fold.dataset.edition = edition;
  if (study.chosen === null) fold.hidden = true;
  else return drawAnswer(study, fold, edition);
}

async function drawAnswer(study, fold, edition) {
  const run = await curvesOf(study, study.chosen);
  if (fold.dataset.edition !== edition) return;
  if (run.missing) delete fold.dataset.edition; // The next update tries again.
  fold.hidden = !areWorthShowing([run]);
  if (!fold.hidden && !ofAnswer.node.isConnected) {
    fold.append(ofAnswer.node);
    const drawn = study.figures.some((figure) => !figure.error) || study.fit.length > 0;
    fold.open = !drawn && run.curves.some(({ dull }) => !dull);
  }
  fold.ontoggle = () => fold.open && ofAnswer.show([run]); // A folded chart has no width.
  await fold.ontoggle();
}

/** Fill a place in the panel with a run's curves, unless another run is opened meanwhile. */
export async function showCurves(place, study, id) {
  const run = await curvesOf(study, id);
  if (!place.isConnected || !areWorthShowing([run])) return;
  place.append(element("h3", {}, "Curves"), ofPanel.node);
  await ofPanel.show([run]);
}
