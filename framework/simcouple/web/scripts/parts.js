// Swaps the parts that the server has worded anew, and leaves the reader where they were.

const shown = {};

export function swapParts(parts) {
  for (const node of document.querySelectorAll("[data-part]")) {
    const name = node.dataset.part;
    if (parts[name] !== shown[name]) swap(node, (shown[name] = parts[name]));
  }
}

function swap(node, html) {
  const all = (selector) => [...node.querySelectorAll(selector)];
  const opened = all("details[open] > summary").map((summary) => summary.textContent);
  const scrolled = all(".scroll").map((box) => box.scrollLeft);
  const focused = all("a, button, summary").find((each) => each === document.activeElement);
  node.innerHTML = html; // The server's templates have escaped it.
  for (const each of all("summary")) each.parentNode.open = opened.includes(each.textContent);
  all(".scroll").forEach((box, n) => (box.scrollLeft = scrolled[n] ?? 0));
  const twin = focused && all(focused.tagName).find((each) => each.isEqualNode(focused));
  twin?.focus({ preventScroll: true });
}
