// Comforts only: every operator page works without this.
"use strict";

const parse = (text) => new DOMParser().parseFromString(text, "text/html");
const IN_PLACE = { "X-In-Place": "1" };

// A form with `data-in-place` keeps its file and password, and only its answer is replaced.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.hasAttribute("data-in-place")) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  const body = new FormData(form, event.submitter);
  const trouble = form.querySelector(".trouble");
  form.ariaBusy = "true";
  trouble.hidden = true;
  try {
    const response = await fetch(form.action, { method: "POST", body, headers: IN_PLACE });
    if (response.status === 204) return location.assign(new URL(response.headers.get("Location"), response.url));
    show(form, parse(await response.text()));
  } catch {
    trouble.hidden = false;
  } finally {
    form.ariaBusy = null;
  }
});

function show(form, page) {
  const refusal = page.querySelector(".refusal");
  form.querySelector(".refusal")?.remove();
  for (const field of form.elements) field.ariaInvalid = refusal?.dataset.field === field.name && field.name ? "true" : null;
  const answer = form.querySelector("#answer");
  if (refusal) {
    // What has been filled in stays, to be corrected.
    (form.querySelector("#answer .refusals") ?? form.querySelector(".refusals")).append(refusal);
    form.querySelector("[aria-invalid]")?.closest("details")?.setAttribute("open", "");
    refusal.focus();
  } else {
    answer.replaceChildren(...page.querySelector("#answer").childNodes);
    answer.focus();
  }
}

// An answer is about what was sent. Once that changes, it must not be acted on.
document.addEventListener("input", ({ target }) => {
  if (target.closest("[data-question]")) target.form.querySelector("#answer").replaceChildren();
});

// The file's size is known here, and a server that refuses it may hang up before it can say why.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.largest) return;
  target.setCustomValidity(target.files[0]?.size > target.dataset.largest ? target.dataset.refusal : "");
  target.reportValidity();
});

// The part with `data-live` follows the store; its value is the pause in seconds.
async function follow() {
  let shown = document.querySelector("[data-live]")?.outerHTML;
  for (let live; (live = document.querySelector("[data-live]")); ) {
    await new Promise((resolve) => setTimeout(resolve, live.dataset.live * 1000));
    if (document.hidden) continue;
    const response = await fetch(location.href, { headers: IN_PLACE }).catch(() => null);
    if (response?.status === 204) return location.reload();
    const fresh = response?.ok && parse(await response.text()).getElementById(live.id);
    if (!fresh) continue;
    // Each rendering signs the same token anew, which is no reason to disturb the page.
    const token = live.querySelector("[name=csrf_token]")?.value;
    if (token) for (const field of fresh.querySelectorAll("[name=csrf_token]")) field.setAttribute("value", token);
    if (fresh.outerHTML === shown) continue;
    shown = fresh.outerHTML;
    const controls = (part) => [...part.querySelectorAll("a, button, summary")];
    const focused = controls(live).indexOf(document.activeElement);
    for (const { id } of live.querySelectorAll("details[open][id]")) fresh.querySelector(`#${id}`)?.setAttribute("open", "");
    live.replaceWith(fresh);
    controls(fresh)[focused]?.focus({ preventScroll: true });
  }
}
follow();
