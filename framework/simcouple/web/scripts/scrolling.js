// Marks the boxes that scroll sideways, since many browsers show no scroll bar until it is used.

const BOXES = ".scroll, nav, pre";
const LABEL = "Scrolls sideways";
const STRIDE = 0.7; // Of a box's width, so that some of what was seen stays in view.

/** Keep `data-more` naming the sides on which a box hides something. The styles draw arrows. */
export function markScrolling() {
  let frame;
  const soon = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => document.querySelectorAll(BOXES).forEach(mark));
  };
  const changes = { subtree: true, childList: true, attributeFilter: ["hidden", "open"] };
  new MutationObserver(soon).observe(document.body, changes);
  for (const type of ["scroll", "resize"]) addEventListener(type, soon, true);
  addEventListener("click", turn);
  soon();
}

/** Scroll a box whose arrow is clicked. */
function turn({ target: box, offsetX }) {
  const direction = (offsetX > box.clientWidth) - (offsetX < 0);
  if (!box.dataset?.more || !direction) return;
  box.scrollBy({ left: direction * STRIDE * box.clientWidth, behavior: "smooth" });
}

function mark(box) {
  const hidden = {
    left: box.scrollLeft,
    right: box.scrollWidth - box.clientWidth - box.scrollLeft,
  };
  const sides = Object.keys(hidden).filter((side) => hidden[side] > 1);
  if (sides.join(" ") === (box.dataset.more ?? "")) return;
  const attributes = { "data-more": sides.join(" "), tabindex: 0 };
  if (!box.matches("nav")) Object.assign(attributes, { role: "group", "aria-label": LABEL });
  for (const [name, value] of Object.entries(attributes)) {
    if (sides.length) box.setAttribute(name, value);
    else box.removeAttribute(name);
  }
}
