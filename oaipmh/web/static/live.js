// Keeps the element with `data-live` up to date. The attribute's value is the interval in seconds.
"use strict";

const ANSWER_MS = 15_000;

// A click is lost if its button moves or is replaced between press and release, so no update is made then.
let isPressed = false;
document.addEventListener("pointerdown", ({ button }) => (isPressed = button === 0));
for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"]) addEventListener(type, () => setTimeout(() => (isPressed = false)));

// Change only what differs, so that the focus, selected text and open details stay.
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  // A form is replaced whole: a button must not take on another action while it has the focus.
  if (old.nodeName !== fresh.nodeName || !old.attributes || old.nodeName === "FORM" || old.id !== fresh.id) return old.replaceWith(fresh);
  for (const { name } of [...old.attributes]) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  // Nodes usually come or go above the others, so pair them from the end.
  while (olds.length && freshes.length) update(olds.pop(), freshes.pop());
  for (const node of olds) node.remove();
  old.prepend(...freshes);
}

async function load(id) {
  const response = await fetch(location.href, { headers: { "X-In-Place": "1" }, signal: AbortSignal.timeout(ANSWER_MS) });
  // The session has ended, or what the page shows is gone.
  if ([204, 403, 404].includes(response.status)) location.reload();
  return response.ok ? new DOMParser().parseFromString(await response.text(), "text/html").getElementById(id) : null;
}

async function follow() {
  for (let live; (live = document.querySelector("[data-live]")); ) {
    await new Promise((resolve) => setTimeout(resolve, live.dataset.live * 1000));
    if (document.hidden) continue;
    const fresh = await load(live.id).catch(() => null);
    if (isPressed || live.querySelector("[aria-busy]")) continue;
    const notice = document.getElementById("no-answer");
    if (notice.hidden === !fresh) Object.assign(notice, { hidden: Boolean(fresh), textContent: notice.dataset.text });
    if (!fresh) continue;
    // These differ in every response, and are no reason to replace a form.
    for (const name of ["csrf_token", "page_id"]) {
      const value = document.querySelector(`[name=${name}]`).value;
      for (const field of fresh.querySelectorAll(`[name=${name}]`)) field.value = value;
    }
    update(live, fresh);
  }
}
follow();
