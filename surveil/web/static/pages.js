// Conveniences only: every form also works without them.
"use strict";

const POLL_MILLISECONDS = 400;
const STOPPED = "surveil does not answer. Check that its window is still open.";

// The server acts on a form once however often it is sent. This stops a second, different one.
let isLeaving = false;
addEventListener("pageshow", () => { isLeaving = false; });
addEventListener("submit", (event) => {
  if (isLeaving) event.preventDefault();
  isLeaving = true;
  setTimeout(() => { isLeaving = false; }, 3000);
});

// A double click's second half can land on the next page, and would accept a match unseen.
addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

// Dropping a file

function send(form, file) {
  const [sending, failure] = [form.querySelector(".sending"), form.querySelector(".failure")];
  if (!sending.hidden) return;
  failure.textContent = file.size > form.dataset.limit ? form.dataset.tooLarge : "";
  if (failure.textContent) return;
  const [request, content] = [new XMLHttpRequest(), new FormData(form)];
  content.set("file", file);
  request.upload.onprogress = (event) => {
    sending.querySelector("progress").value = event.loaded / event.total;
  };
  request.onload = () => {
    if (request.status === 413) failure.textContent = form.dataset.tooLarge;
    else location.assign(request.responseURL);
  };
  request.onerror = () => { failure.textContent = `The file could not be read, or ${STOPPED}`; };
  request.onloadend = () => { sending.hidden = true; form.reset(); };
  sending.querySelector("button").onclick = () => request.abort();
  sending.hidden = false;
  request.open("POST", form.action);
  request.send(content);
}

// A file dropped anywhere is caught, or the browser would leave the page to show it.
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.matches?.("#code-table")) return;
    event.preventDefault();
    const [zone, files] = [document.querySelector(".drop"), event.dataTransfer.files];
    zone?.classList.toggle("over", kind === "dragover");
    if (!zone || kind !== "drop") return;
    if (files.length === 1) send(zone, files[0]);
    else zone.querySelector(".failure").textContent = "Drop one file at a time.";
  });
}

// Showing at once how a choice changes the reading of a file

let edits = 0;
addEventListener("input", () => { edits += 1; });

async function lookAgain(form) {
  const [content, editsThen] = [new FormData(form), edits];
  content.set("button", "look");
  // The same choice may be made again before the page is replaced, and is no repeat.
  content.set("edits", edits);
  const response = await fetch(form.action, { method: "POST", body: content });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (edits !== editsThen || isLeaving) return;
  if (!fresh.getElementById(form.id)) return location.assign(response.url);
  const focused = document.activeElement.id;
  const open = [...document.querySelectorAll("details[open] > summary")].map((s) => s.textContent);
  document.querySelector("main").replaceWith(fresh.querySelector("main"));
  for (const summary of document.querySelectorAll("summary")) {
    summary.parentElement.open ||= open.includes(summary.textContent);
  }
  history.replaceState(null, "", response.url);
  linkMentions();
  document.getElementById(focused)?.focus();
}

addEventListener("change", ({ target }) => {
  if (target.closest(".drop") && target.files.length) send(target.form, target.files[0]);
  else if ("refresh" in target.dataset) lookAgain(target.form);
});

// A message that names a control leads to it

function linkMentions() {
  for (const mention of document.querySelectorAll("[data-control]")) {
    const fields = [...document.querySelectorAll(`[data-name="${mention.dataset.control}"]`)];
    const refused = fields.find((field) => field.closest("form").querySelector("[aria-invalid]"));
    const control = (refused ?? fields[0])?.querySelector("select, textarea, input:not([type=hidden])");
    if (!control) continue;
    const button = Object.assign(document.createElement("button"), {
      type: "button", className: "mention", textContent: mention.textContent,
    });
    button.onclick = () => {
      control.closest("details")?.setAttribute("open", "");
      control.focus();
    };
    mention.replaceWith(button);
  }
}

// Keys

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("textarea, select, input:not([type=radio])");
  if (isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (!/^[a-z]$/.test(key)) return;
  const result = document.querySelector(`[name=result][value^="${key}"]`);
  const target = result ?? document.querySelector(`[aria-keyshortcuts="${key}"]`);
  if (!target) return;
  event.preventDefault();
  target.click();
  if (result) (result.value === "positive" ? result.form.elements.event_date : result).focus();
});

// Following a job

async function follow(panel) {
  try {
    const { share, finished } = await (await fetch(panel.dataset.progress)).json();
    if (finished) return location.replace(location.href);
    if (share) panel.querySelector("progress").value = share;
    setTimeout(follow, POLL_MILLISECONDS, panel);
  } catch {
    panel.querySelector("[role=status]").textContent = STOPPED;
  }
}

// The script is not deferred, so that no button is ever shown before its listeners are there.
addEventListener("DOMContentLoaded", () => {
  linkMentions();
  document.querySelectorAll("[data-progress]").forEach(follow);
});
