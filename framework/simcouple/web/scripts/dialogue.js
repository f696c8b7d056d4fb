// The buttons of a decision, and the refinement of its steps.

import { leaveRun } from "./address.js";
import { byId, tell } from "./dom.js";
import { act } from "./server.js";
import { Wishes } from "./wishes.js";

const wishes = new Wishes();
let [refinable, current] = [];
let presses = Promise.resolve();

export function showDecision(study) {
  [refinable, current] = [study.decision?.refinable, study.decision?.current.key];
  if (study.decision) wishes.rescale(study);
}

export function showRefinement({ refining, message }) {
  byId("refinement").hidden = !refining && !refinable;
  [byId("refine").hidden, byId("cancel").hidden] = [refining, !refining];
  byId("ending").textContent = refining ? "Simulating…" : message;
}

/** Do what a button says, with what the page showed when it was pressed, and in that order. */
export function press(button) {
  const action = actionOf(button.dataset);
  const classes = wishes.classes;
  button.disabled = true;
  byId("run").close();
  presses = presses.then(async () => {
    const refusal = await act("actions", action).then(
      () => "",
      (error) => error.message,
    );
    button.disabled = false;
    tell(byId("refusal"), refusal);
    if (!refusal) return action.wishes && wishes.settle(classes);
    await leaveRun();
    byId("refusal").scrollIntoView({ block: "nearest" });
  });
}

function actionOf({ action: name, solution }) {
  const interpolate = byId("interpolate").checked;
  const runs = byId("refine-runs").value;
  const fields = {
    classify: { wishes: wishes.classes, solution: wishes.base?.key, interpolate },
    between: { solution, current, interpolate },
    aim: { wishes: wishes.levels, interpolate },
    refine: { step: refinable, runs: runs ? Number(runs) : null },
  };
  return { name, ...(fields[name] ?? { solution, interpolate }) };
}
