// Optional enhancements: every operator page works without this script.
"use strict";

const parse = (text) => new DOMParser().parseFromString(text, "text/html");
const IN_PLACE = { "X-In-Place": "1" };

// A form is sent once, however often its button is pressed.
// One with `data-in-place` keeps its file and password, and only its answer is replaced.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  // If the page is still here later, its loading was stopped. The server recognises a repeat.
  if (!form.hasAttribute("data-in-place")) return setTimeout(() => (form.ariaBusy = null), 5000);
  event.preventDefault();
  const trouble = form.querySelector(".trouble");
  for (const notice of form.querySelectorAll(".trouble, .file-changed")) notice.hidden = true;
  try {
    const { target, page, url } = await send(form, event.submitter);
    if (form.closest("dialog") && target) return form.closest("dialog").close("signed in");
    // The form stays busy while the next page loads.
    if (target) return location.assign(target);
    if (page.querySelector("#sign-in") && !form.closest("dialog")) signInAgain(page, url, () => form.requestSubmit(event.submitter));
    else show(form, page, event.submitter?.dataset.answer);
  } catch {
    if (await hasLostItsFile(form)) askForFileAgain(form);
    else trouble.hidden = false;
    trouble.scrollIntoView({ block: "nearest" });
  }
  form.ariaBusy = null;
});

// A browser refuses to read a file that has changed since it was chosen. Sending it fails like a broken connection.
async function hasLostItsFile(form) {
  const file = form.querySelector("[type=file]")?.files[0];
  // A file that is gone may give its size as 0, and then a slice of it can still be read.
  return file ? (file.size ? file.slice(0, 1) : file).arrayBuffer().then(() => false, () => true) : false;
}

function askForFileAgain(form) {
  const notice = form.querySelector(".file-changed");
  form.querySelector("[type=file]").value = "";
  removePreview(form);
  notice.hidden = false;
  notice.focus();
}

// A part with `data-kept` holds choices, which are sent with the next preview.
function removePreview(form) {
  for (const part of form.querySelectorAll("#answer > :not([data-kept])")) part.remove();
}

// Return where to go next, or else the page that came back.
async function send(form, submitter, mayRetry = true) {
  const response = await fetch(form.action, { method: "POST", body: new FormData(form, submitter), headers: IN_PLACE });
  // Signing in, here or in another tab, changes the CSRF token.
  const token = response.headers.get("X-CSRF-Token");
  if (token) for (const field of document.querySelectorAll("[name=csrf_token]")) field.value = token;
  if (response.status === 204) return { target: new URL(response.headers.get("Location"), response.url) };
  const page = parse(await response.text());
  if (mayRetry && page.querySelector(".refusal[data-field=csrf_token]")) return send(form, submitter, false);
  return { page, url: response.url };
}

// The session has ended. Sign in above the page, so that what was typed stays.
function signInAgain(page, url, then) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  const form = page.querySelector("#sign-in");
  form.action = new URL(form.getAttribute("action"), url);
  form.toggleAttribute("data-in-place", true);
  dialog.append(form);
  dialog.addEventListener("close", () => {
    dialog.remove();
    if (dialog.returnValue) then();
  });
  dialog.showModal();
}

// A button's `data-answer` is the id of the part that its answer replaces.
function show(form, page, id = "answer") {
  const refusal = page.querySelector(".refusal");
  form.querySelector(".refusal")?.remove();
  for (const field of form.elements) field.ariaInvalid = refusal?.dataset.field === field.name && field.name ? "true" : null;
  const answer = form.querySelector(`#${id}`);
  if (refusal) {
    // What has been filled in stays, to be corrected.
    (form.querySelector("#answer .refusals") ?? form.querySelector(".refusals")).append(refusal);
    form.querySelector("[aria-invalid]")?.closest("details")?.setAttribute("open", "");
    refusal.focus();
  } else {
    answer.replaceChildren(...page.getElementById(id).childNodes);
    answer.focus();
  }
}

// A preview is valid only for the values that were sent, so remove it when they change.
document.addEventListener("input", ({ target }) => {
  if (target.closest("[data-question]")) removePreview(target.form);
  if (target.type === "file") target.form.querySelector(".file-changed")?.toggleAttribute("hidden", true);
});

// Check the file's size here: a server that refuses it may close the connection without a reason.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.largest) return;
  target.setCustomValidity(target.files[0]?.size > target.dataset.largest ? target.dataset.refusal : "");
  target.reportValidity();
});
