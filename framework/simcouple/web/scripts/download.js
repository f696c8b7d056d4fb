// A link marked data-download fetches its file, so that a failure is told in words beside it.

import { element } from "./dom.js";

const KEPT_MS = 60_000; // The browser reads the file after the click has returned.

export function saveBlob(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

function nameIn(disposition) {
  const encoded = disposition.match(/filename\*=UTF-8''([^;]+)/);
  return encoded ? decodeURIComponent(encoded[1]) : disposition.match(/filename="?([^";]+)/)[1];
}

async function save(address) {
  const response = await fetch(address).catch(() => {
    throw new Error('The server does not answer. Is "simcouple serve" still running?');
  });
  const disposition = response.headers.get("Content-Disposition");
  if (!disposition) throw new Error((await response.json()).error);
  saveBlob(nameIn(disposition), await response.blob());
}

async function download(link) {
  link.parentNode.querySelector(".download-failure")?.remove();
  link.setAttribute("aria-busy", "true");
  await save(link.href).catch(({ message }) =>
    link.after(element("span", { class: "alert download-failure", role: "alert" }, message)),
  );
  link.removeAttribute("aria-busy");
}

export function followDownloads() {
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-download]");
    if (!link) return;
    event.preventDefault();
    if (!link.hasAttribute("aria-busy")) download(link);
  });
}
