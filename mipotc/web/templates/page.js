{% include "gantt.js" %}

// The server renders every page. This script keeps the page fresh, sends forms without a reload, and lets tasks be dragged.
const POLL_MS = 900;
const SETTLE_MS = 500; // A button that has just appeared ignores the second half of a double tap.
const toast = document.getElementById("toast");
let dragged = null;
let asked = 0;

// Change `old` into `fresh` in place, so that focus, scrolling, zoom and whatever was typed all stay.
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches(".problem") || old.isEqualNode(fresh)) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open" || name === "aria-busy" || (name === "style" && old.matches(".gantt"))) continue;
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== fresh.getAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
  }
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !wanted.has(child.id)) child.remove();
  const children = [...fresh.childNodes].filter(counts);
  const present = [...old.childNodes].filter(counts);
  for (const child of children) {
    const twin = child.id ? present.findIndex((node) => node.id === child.id) : present[0]?.id ? -1 : 0;
    if (twin < 0 || !present.length) {
      old.insertBefore(child, present[0] ?? null);
      if (child.nodeType === Node.ELEMENT_NODE) child.after(" ");
    } else {
      for (const passed of present.splice(0, twin)) passed.remove();
      morph(present.shift(), child);
    }
  }
  for (const extra of present) extra.remove();
}
const counts = (node) => node.nodeType === Node.ELEMENT_NODE || node.nodeValue.trim() !== "" || node.nodeValue === " ";

function settle(before) {
  const task = document.querySelector("[data-task]");
  if (!task || task.dataset.task === before) return;
  const buttons = task.querySelectorAll("button");
  for (const button of buttons) button.disabled = true;
  setTimeout(() => {
    for (const button of buttons) button.disabled = false;
    if (document.activeElement === document.body) buttons[0]?.focus({ preventScroll: true });
  }, SETTLE_MS);
}

async function refresh() {
  const turn = ++asked;
  try {
    const answer = await fetch(location.href, { headers: { "If-None-Match": document.body.dataset.stamp } });
    if (answer.status === 401) return location.reload();
    if (answer.redirected) return location.replace(answer.url);
    const text = await answer.text();
    document.body.classList.remove("offline");
    if (answer.status !== 200 || turn !== asked || dragged) return;
    const fresh = new DOMParser().parseFromString(text, "text/html");
    const task = document.querySelector("[data-task]")?.dataset.task;
    morph(document.getElementById("live"), fresh.getElementById("live"));
    document.body.dataset.stamp = fresh.body.dataset.stamp;
    settle(task);
    thinOutAxes();
  } catch {
    document.body.classList.add("offline");
  }
}

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS);
}

function say({ said, undo, seen, link }, isProblem = false) {
  const form = toast.querySelector("form");
  toast.querySelector("p").textContent = said;
  toast.classList.toggle("bad", isProblem);
  [form.hidden, form.elements.event.value, form.elements.seen.value] = [!undo, undo, seen];
  Object.assign(toast.querySelector("[readonly]"), { hidden: !link, value: link });
  toast.hidden = !said;
  if (link) toast.querySelector("[readonly]").select();
  clearTimeout(say.timer);
  if (!isProblem && !link) say.timer = setTimeout(() => (toast.hidden = true), 12000);
}

// The fields are never touched, so a refusal loses nothing that was typed.
async function send(form, button) {
  const problem = form.querySelector(".problem");
  const complain = (said) => (problem?.isConnected ? (problem.textContent = said) : say({ said }, true));
  const body = new FormData(form, button);
  const address = button?.getAttribute("formaction") ?? form.getAttribute("action");
  if (problem) problem.textContent = "";
  form.setAttribute("aria-busy", "true");
  try {
    const answer = await fetch(address, { method: "POST", body, headers: { Accept: "application/json" } });
    const reply = await answer.json();
    if (answer.ok && reply.go) {
      sessionStorage.setItem("reply", JSON.stringify(reply));
      return location.assign(reply.go);
    }
    if (answer.ok) {
      form.reset();
      form.closest("details")?.removeAttribute("open");
    }
    await refresh();
    answer.ok ? say(reply) : complain(reply.detail);
  } catch {
    complain("The server did not answer. Try again: it will not count twice.");
  } finally {
    form.removeAttribute("aria-busy");
  }
}

document.addEventListener("submit", (event) => {
  if (event.target.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (!event.target.hasAttribute("aria-busy")) send(event.target, event.submitter);
});

async function download(link) {
  link.setAttribute("aria-busy", "true");
  try {
    const answer = await fetch(link.href, { headers: { Accept: "application/json" } });
    if (!answer.ok) return say({ said: (await answer.json()).detail }, true);
    const href = URL.createObjectURL(await answer.blob());
    Object.assign(document.createElement("a"), { href, download: link.download }).click();
  } finally {
    link.removeAttribute("aria-busy");
  }
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[download]:not([href^=blob])");
  if (link) event.preventDefault();
  if (link && !link.hasAttribute("aria-busy")) download(link);
  if (event.target.matches("#toast .close")) toast.hidden = true;
  if (event.target.matches("input[readonly]")) event.target.select();
});

// A task is a link to the page that gives it to someone. Dropping it on a person follows that link with the name.
const receiverAt = (event) => dragged && event.target.closest?.("[data-agent].can");
document.addEventListener("dragstart", (event) => {
  dragged = event.target.closest?.("[data-team]");
  const team = JSON.parse(dragged?.dataset.team ?? "[]");
  for (const row of document.querySelectorAll("[data-agent]")) row.classList.toggle("can", team.includes(row.dataset.agent));
});
document.addEventListener("dragover", (event) => receiverAt(event) && event.preventDefault());
document.addEventListener("drop", (event) => {
  const receiver = receiverAt(event);
  if (!receiver) return;
  event.preventDefault();
  location.assign(`${dragged.href}&${new URLSearchParams({ agent: receiver.dataset.agent })}`);
});
document.addEventListener("dragend", () => {
  dragged = null;
  for (const row of document.querySelectorAll(".can")) row.classList.remove("can");
});

say(JSON.parse(sessionStorage.getItem("reply") ?? "{}"));
sessionStorage.removeItem("reply");
if (document.body.dataset.stamp) setTimeout(poll, 200);
