// How the decks of two runs differ. The server is asked only once the fold is opened.

import { element } from "./dom.js";
import { ask } from "./server.js";
import { counted } from "./study.js";

const MOST_OPEN = 3;
const KINDS = { "-": "del", "+": "ins", " ": "span" };

const note = (text) => element("p", { class: "note" }, text);

/** Let a fold show the differences between two runs, or hide it if there are no `ids`. */
export function showDecks(fold, ids) {
  const place = element("div");
  fold.lastChild.replaceWith(place);
  fold.hidden = !ids;
  let asked = false;
  fold.ontoggle = async () => {
    if (!fold.open || !ids || asked) return;
    asked = true;
    place.replaceChildren(note("Comparing the decks…"));
    try {
      place.replaceChildren(...decksView(await ask(`runs/${ids[0]}/differences/${ids[1]}`), ids));
    } catch ({ message }) {
      asked = false;
      place.replaceChildren(element("p", { class: "alert" }, message));
    }
  };
  fold.ontoggle();
}

function decksView({ files, more, equal, warnings }, [first, second]) {
  const key = `Lines with - are in the decks of run ${first}, and + in those of run ${second}.`;
  const same = equal ? ` They have ${counted(equal, "equal file")}.` : "";
  return [
    ...warnings.map((warning) => element("p", { class: "alert" }, warning)),
    note((files.length ? key : "The decks do not differ.") + same),
    ...files.map((file) => fileView(file, files.length <= MOST_OPEN)),
    more.length ? note(`These differ too, and are not shown: ${more.join(", ")}.`) : "",
  ];
}

function fileView({ name, lines, note: remark }, open) {
  const width = String(Math.max(0, ...lines.map(([, number]) => number))).length;
  const line = ([sign, number, text]) =>
    element(KINDS[sign], {}, `${String(number).padStart(width)} ${sign} ${text}\n`);
  return element(
    "details",
    open ? { open: "" } : {},
    element("summary", {}, name),
    lines.length ? element("pre", { class: "diff", tabindex: 0 }, ...lines.map(line)) : "",
    remark ? note(remark) : "",
  );
}
