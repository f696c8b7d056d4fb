// The address of the run in the panel, such as #run=12, and its place in the browser's history.

let depth = 0; // How many entries of the history lie between this one and the page without a panel.
let leaving = null; // Going back takes a moment, in which no entry may be added.
let arrived = () => {};

const addressedRun = () => Number(location.hash.match(/^#run=(\d+)$/)?.[1] ?? NaN);

/** Return the address to pass on. It has no token, so it lets others read and no more. */
export const linkTo = (id) => `${location.href.split(/[?#]/)[0]}#run=${id}`;

/** Call `show(id)` whenever the address comes to name a run, and `hide()` when it names none. */
export function followAddress(show, hide) {
  const follow = () => {
    const id = addressedRun();
    // An address that the user has typed is a new entry, and has no state.
    depth = Number.isNaN(id) ? 0 : (history.state?.depth ?? depth + 1);
    if (depth) history.replaceState({ depth }, "");
    if (!leaving) depth ? show(id) : hide();
    setTimeout(arrived); // By then the browser has restored the scroll position.
  };
  const id = addressedRun();
  if (!Number.isNaN(id) && !history.state) {
    // Whoever comes by a run's link finds the page behind it on going back.
    history.replaceState(null, "", location.href.split("#")[0]);
    history.pushState(null, "", `#run=${id}`);
  }
  addEventListener("popstate", follow);
  follow();
}

export async function enterRun(id) {
  await leaving;
  if (depth) history.replaceState({ depth }, "", `#run=${id}`);
  else history.pushState({ depth: (depth = 1) }, "", `#run=${id}`);
}

/** Go back to the entry from which the panel was opened, so that closing it adds none. */
export function leaveRun() {
  if (depth && !leaving) {
    leaving = new Promise((resolve) => (arrived = resolve)).then(() => (leaving = null));
    history.go(-depth);
  }
  return leaving;
}
