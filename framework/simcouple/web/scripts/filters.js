// The filters as fields. The front and the table each have a set, and both sets say the same.

import { byId, element, offer } from "./dom.js";
import { optionsOf } from "./labels.js";
import { endsOf, selection } from "./selection.js";

const TYPING_MS = 250; // The charts wait for a pause of this length.
const GONE = "does not filter: the study no longer has this column.";
let pause;

/** Bring a section's fields up to date. They are kept where they can be, for one may be in use. */
export function drawFilters(study, section) {
  const [list, adder, clear] = ["filters", "add", "clear"].map((id) => byId(`${section}-${id}`));
  const names = new Map(optionsOf(study));
  const kept = new Map([...list.children].map((box) => [box.dataset.shape, box]));
  const boxes = [...selection.filters].map(([key, filter]) => {
    const column = selection.of(study.axis(key)) && study.axis(key);
    const title = column ? names.get(key) : filter.title;
    const shape = JSON.stringify([key, title, Boolean(column), column?.levels]);
    const box = kept.get(shape) ?? filterBox(key, title, column, adder);
    Object.assign(box.dataset, { key, shape });
    if (column) fill(box, filter);
    return box;
  });
  for (const box of kept.values()) if (!boxes.includes(box)) box.remove();
  list.append(...boxes.filter((box) => !box.parentNode));

  offer(adder, [["", "choose a column"], ...names], adder.value);
  byId(`${section}-filter-by`).onclick = () => {
    const key = adder.value;
    if (!key) return adder.focus();
    selection.add(study.axis(key));
    adder.value = "";
    drawFilters(study, section);
    const added = [...list.children].find((box) => box.dataset.key === key);
    added.querySelector("input").focus();
    selection.announce();
  };
  clear.hidden = !boxes.length;
  clear.onclick = () => remove([...selection.filters.keys()], adder);
}

function remove(keys, adder) {
  for (const key of keys) selection.filters.delete(key);
  adder.focus({ preventScroll: true }); // The button that had the focus is about to go.
  selection.announce();
}

function filterBox(key, title, column, adder) {
  const close = element("button", { type: "button", "aria-label": `Clear ${title}` }, "×");
  close.onclick = () => remove([key], adder);
  const fields = !column ? [] : column.levels ? levelFields(column) : endFields(column);
  return element(
    "div",
    { class: "filter", role: "group", "aria-label": title },
    element(
      "div",
      {},
      element("span", { class: "label" }, title),
      ...fields,
      element("span", { class: "remark", role: "status" }, column ? "" : GONE),
    ),
    close,
  );
}

function endFields({ key }) {
  return Object.entries({ low: "from", high: "to" }).map(([name, word]) => {
    const input = element("input", { type: "number", step: "any", name, placeholder: "any" });
    input.oninput = () => {
      selection.filters.get(key)[name] = input.value;
      clearTimeout(pause);
      pause = setTimeout(selection.announce, TYPING_MS);
    };
    return element("label", {}, `${word} `, input);
  });
}

function levelFields({ key, levels }) {
  return levels.map((level) => {
    const input = element("input", { type: "checkbox", value: level });
    input.onchange = () => {
      selection.filters.get(key).levels[input.checked ? "add" : "delete"](level);
      selection.announce();
    };
    return element("label", {}, input, ` ${level}`);
  });
}

function fill(box, filter) {
  const inputs = [...box.querySelectorAll("input")];
  for (const input of inputs) {
    if (filter.levels) input.checked = filter.levels.has(input.value);
    else if (input.value !== filter[input.name]) input.value = filter[input.name];
    if (!filter.levels) input.style.setProperty("--letters", input.value.length);
  }
  box.querySelector(".remark").textContent = remarkOn(filter, inputs);
}

function remarkOn(filter, inputs) {
  if (inputs.some((input) => input.validity.badInput)) return "Not a number, so that end is open.";
  const [low, high] = endsOf(filter);
  return low > high ? "No run can pass: the first number is above the second." : "";
}
