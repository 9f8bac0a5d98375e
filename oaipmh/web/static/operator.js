// Optional enhancements: every operator page works without this script.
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

// A preview is valid only for the values that were sent, so remove it when they change.
document.addEventListener("input", ({ target }) => {
  if (target.closest("[data-question]")) target.form.querySelector("#answer").replaceChildren();
});

// Check the file's size here: a server that refuses it may close the connection without a reason.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.largest) return;
  target.setCustomValidity(target.files[0]?.size > target.dataset.largest ? target.dataset.refusal : "");
  target.reportValidity();
});

// Reload the element with `data-live` periodically. The value is the interval in seconds.
async function follow() {
  let shown = document.querySelector("[data-live]")?.outerHTML;
  for (let live; (live = document.querySelector("[data-live]")); ) {
    await new Promise((resolve) => setTimeout(resolve, live.dataset.live * 1000));
    if (document.hidden) continue;
    const response = await fetch(location.href, { headers: IN_PLACE }).catch(() => null);
    if (response?.status === 204) return location.reload();
    const fresh = response?.ok && parse(await response.text()).getElementById(live.id);
    if (!fresh) continue;
    // Each response has a newly signed CSRF token. Ignore that when comparing.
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
