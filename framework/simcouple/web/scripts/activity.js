// What the study is doing now, and the buttons that steer it.

import { byId, tell } from "./dom.js";
import { showFlight } from "./flight.js";
import { ask, mayAct } from "./server.js";

const NAMES = {
  running: "Running",
  stopping: "Stopping",
  starting: "Starting",
  busy: "Busy",
  dead: "Dead",
  finished: "Finished",
  stopped: "Stopped",
  "by hand": "Run by hand",
};
const OTHER_WORK = { add: "Simulating a design", decision: "Refining" };
const MORE = 1.5; // Once the budget is spent, this many times as much is offered.
const POLL_MS = 1500;

let updates = Promise.resolve();
let offered;

/** It has a poll of its own, since the rest of the page can take a minute to follow new runs. */
export async function followActivity() {
  if (!document.hidden) await refresh();
  setTimeout(followActivity, POLL_MS);
}

const refresh = () => (updates = updates.then(() => ask("steering")).then(show, showUnknown));

function showUnknown() {
  for (const id of ["status", "steering", "start-note"]) byId(id).hidden = true;
  say("activity-words", "The server does not tell. A study that was running goes on without it.");
}

function show(activity) {
  const { state, origin, unlisted } = activity;
  byId("status").hidden = false;
  byId("status").dataset.state = state;
  say("status-state", (state === "running" && OTHER_WORK[origin]) || NAMES[state]);
  say("status-left", activity.left);
  say("activity-words", activity.words);
  say("activity-complaint", activity.complaint);
  say("flight-unlisted", unlisted && `"simcouple status --json" lists ${unlisted} more.`);
  showControls(activity);
  showFlight(activity.designs);
}

/** Text that is set anew is read out anew, and loses the user's selection. */
function say(id, text) {
  if (byId(id).textContent !== (text || "") || !text) tell(byId(id), text || "");
}

function showControls({ state, origin, budget, spent, designs }) {
  const isIdle = ["dead", "finished", "stopped"].includes(state);
  const spends = state === "running" && origin === "run";
  const hasLeft = designs.some((design) => design.state === "left");
  const shown = {
    "budget-field": isIdle || spends,
    start: isIdle,
    "set-budget": spends,
    stop: state === "running",
    "stop-now": state === "stopping" || (isIdle && hasLeft),
  };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  byId("steering").hidden = !(mayAct && Object.values(shown).includes(true));
  byId("start-note").hidden = !(mayAct && isIdle);
  const isSpent = state === "finished" && budget && spent >= budget;
  const offer = isSpent ? Math.ceil(spent * MORE) : budget;
  if (offer !== offered) byId("budget").value = (offered = offer) ?? "";
}

function steer(id, orderOf) {
  byId(id).onclick = async () => {
    byId(id).disabled = true;
    tell(byId("steering-refusal"), "");
    try {
      await ask("steering", orderOf());
    } catch ({ message }) {
      tell(byId("steering-refusal"), message);
    }
    await refresh();
    byId(id).disabled = false;
    // The button may have given way to another. The keyboard stays near, but presses none.
    if (document.activeElement === document.body) {
      byId(byId(id).hidden ? "activity-words" : id).focus({ preventScroll: true });
    }
  };
}

function budget() {
  const { value, validity } = byId("budget");
  if (!validity.valid) throw new Error("The budget is a whole number of simulations, from 1 to a billion.");
  return value ? Number(value) : null;
}

byId("tokenless").hidden = mayAct;
steer("start", () => ({ name: "start", budget: budget() }));
steer("set-budget", () => ({ name: "budget", budget: budget() }));
steer("stop", () => ({ name: "stop" }));
steer("stop-now", () => ({ name: "stop", now: true }));
