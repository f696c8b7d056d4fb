// What if the answer's variables were moved? It predicts the design, and simulates it if asked.

import { byId, element, tell } from "./dom.js";
import { renew, runLink, showOutcome } from "./predicted.js";
import { act, ask, mayAct } from "./server.js";
import { VariableInputs } from "./variable-inputs.js";

const FEWEST_RUNS = 4; // That a model takes.
const RETRY_MS = 300;

const inputs = new VariableInputs(move);
const keyOf = () => JSON.stringify(inputs.design);
const asOutcome = (error) => ({ error: error.message });

/** The designs that were sent to be simulated, by key, each with its last prediction before. */
const trials = new Map();
let study, outline, shown;
let isTouched = false;
let [isAsking, hasNews] = [false, false];

function move() {
  isTouched = true;
  tell(byId("what-if-refusal"), "");
  update();
}

/** Ask one question at a time, until the page shows the latest study and design. */
async function update() {
  showStaleness();
  if (isAsking) return;
  isAsking = true;
  while (hasNews || shown?.key !== keyOf()) {
    const trouble = hasNews && (await follow().catch(asOutcome));
    const key = keyOf();
    const outcome = trouble || (await predict(key).catch(asOutcome));
    if (key === keyOf()) show({ key, ...outcome });
  }
  isAsking = false;
}

async function follow() {
  hasNews = false;
  const latest = await ask("prediction");
  if (!latest.answer) return; // An interpolated point has no design, so the last answer stays.
  if (latest.edition !== outline?.edition) trials.forEach((trial) => delete trial.predicted);
  outline = latest;
  inputs.follow(outline.elements, outline.answer.values, isTouched);
  showStaleness();
}

/** Return a design's outcome, or give up once the user has moved on. */
async function predict(key) {
  if (!inputs.isMoved && !trials.has(key)) return {}; // No model is fitted just to open the page.
  const path = `prediction?${new URLSearchParams({ design: key })}`;
  let outcome;
  while (!(outcome = await ask(path)).predicted && key === keyOf()) {
    showStaleness("Fitting the models…");
    await new Promise((go) => setTimeout(go, RETRY_MS));
  }
  const trial = trials.get(key);
  if (trial && !outcome.simulated) trial.predicted = outcome.predicted ?? trial.predicted;
  return { ...outcome, predicted: trial?.predicted ?? outcome.predicted };
}

function show(outcome = shown) {
  shown = outcome;
  if (outline) showOutcome(study, outline, shown);
  showStaleness();
  renew(byId("what-if-trials"), ...[...trials].map(trialLine));
}

function showStaleness(activity = "Predicting…") {
  const isStale = shown?.key !== keyOf();
  byId("what-if-outcome").setAttribute("aria-busy", isStale);
  byId("what-if-status").textContent = isStale ? activity : (shown?.error ?? "");
  byId("what-if-status").className = !isStale && shown?.error ? "alert" : "note";
  byId("what-if-reset").disabled = !isTouched;
  const isKnown = !isStale && (shown?.simulated || shown?.error);
  byId("what-if-simulate").disabled = !inputs.isMoved || Boolean(isKnown);
}

function trialLine([key, { run, message }], n) {
  const activity = element("a", { href: "#activity" }, "See how it stands");
  const added = run ? [`${message} `, activity, "."] : ["Sending the design…"];
  const words = study.rowOf.has(run) ? ["Simulated as ", runLink(run), "."] : added;
  const back = element("button", { type: "button", class: "link", "data-trial": n }, "Show it");
  return element("p", { class: "note" }, ...words, " ", key === shown.key ? "" : back);
}

async function simulate() {
  const [key, variables] = [keyOf(), inputs.design];
  const values = inputs.lines.map(({ label, value }) => ({ label, value }));
  const trial = { values, ...trials.get(key) };
  if (shown?.key === key) trial.predicted = shown.predicted;
  trials.set(key, trial); // First, for a quick run is on the page before `act` returns.
  try {
    Object.assign(trial, await act("steering", { name: "add", variables }));
  } catch (error) {
    trials.delete(key);
    tell(byId("what-if-refusal"), error.message);
  }
  show();
}

function restore(trial) {
  inputs.restore(trial?.values);
  isTouched = Boolean(trial);
  tell(byId("what-if-refusal"), "");
  hasNews = true;
  update();
}

byId("what-if-simulate").hidden = !mayAct;
byId("what-if-simulate").onclick = simulate;
byId("what-if-reset").onclick = () => restore();
byId("what-if-trials").onclick = ({ target }) => {
  if (target.dataset.trial) restore([...trials.values()][target.dataset.trial]);
};

export const whatIf = {
  when(study) {
    const succeeded = study.runs.failure.filter((failure) => failure === null).length;
    const hasUse = mayAct || succeeded >= FEWEST_RUNS;
    return isTouched || (study.chosen && study.variables.length && hasUse);
  },
  draw(latest) {
    [study, hasNews] = [latest, true];
    update(); // The rest of the page does not wait for it.
  },
};
