// Keeps a page fresh by fetching it again and updating the parts marked data-live.
const PATIENCE_MS = 5000;
let isPressing = false;
let newestRequest = 0;
const sending = new Set(); // forms, so that a double click sends one request

async function ask(url, options = {}) {
  // The origin leaves out a login that is in the address, which fetch would refuse.
  return fetch(new URL(url, location.origin), { ...options, signal: AbortSignal.timeout(options.patience ?? PATIENCE_MS) });
}

function repeat(seconds, job) {
  const again = () => job().catch(() => {}).finally(() => setTimeout(again, 1000 * seconds));
  return again;
}

async function refresh({ force = false } = {}) {
  const request = ++newestRequest;
  try {
    const reply = await ask(location.pathname + location.search);
    if (!reply.ok) throw new Error(reply.statusText);
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (request !== newestRequest) return;
    // Nothing may move under a finger.
    for (const part of force || !isPressing ? document.querySelectorAll("[data-live]") : []) {
      const freshPart = fresh.getElementById(part.id);
      if (freshPart) update(part, freshPart);
    }
    document.body.classList.remove("offline");
  } catch {
    document.body.classList.add("offline");
    return;
  }
  document.dispatchEvent(new Event("refreshed"));
}

addEventListener("pointerdown", () => (isPressing = true));
for (const kind of ["pointerup", "pointercancel", "blur", "contextmenu"]) addEventListener(kind, () => setTimeout(() => (isPressing = false), 50));

addEventListener("submit", async (event) => {
  const form = event.target;
  const refusal = document.getElementById("refusal");
  event.preventDefault();
  if ((!form.dataset.post && !form.dataset.delete) || sending.has(form)) return;
  sending.add(form);
  const values = filledIn(new FormData(form, event.submitter));
  for (const list of form.querySelectorAll("[data-list]")) values[list.dataset.list] = entriesOf(list);
  const change = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  try {
    const reply = await ask(form.dataset.post ?? form.dataset.delete, form.dataset.post ? change : { method: "DELETE" });
    refusal.textContent = reply.ok ? "" : (await reply.json()).detail;
    if (reply.ok) {
      form.reset();
      for (const entry of form.querySelectorAll("[data-list] > div")) entry.remove();
      form.closest("details")?.removeAttribute("open");
    }
  } catch {
    refusal.textContent = refusal.dataset.unsent;
  }
  sending.delete(form);
  refusal.hidden = !refusal.textContent;
  showFieldsOfKind();
  await refresh({ force: true });
});

const filledIn = (pairs) => Object.fromEntries([...pairs].filter(([, value]) => value !== ""));

// A form's parts or measurements: rows that the user adds, each with fields of its own.
function entriesOf(list) {
  const entries = [...list.querySelectorAll(":scope > div")].map((row) =>
    filledIn([...row.querySelectorAll("[data-key]")].map((input) => [input.dataset.key, input.value.trim()])),
  );
  return "byName" in list.dataset ? Object.fromEntries(entries.map(({ name = "", value = "" }) => [name, value])) : entries;
}

// Of two values under one name, only the last would be sent.
function refuseRepeatedNames() {
  for (const list of document.querySelectorAll("[data-by-name]")) {
    const inputs = [...list.querySelectorAll("[data-key=name]")];
    const names = inputs.map((input) => input.value.trim());
    inputs.forEach((input, place) => input.setCustomValidity(names.indexOf(names[place]) < place ? list.dataset.twice : ""));
  }
}

addEventListener("click", ({ target }) => {
  if (target.dataset?.add) {
    const list = target.form.querySelector(`[data-list=${target.dataset.add}]`);
    list.append(list.querySelector("template").content.cloneNode(true));
    list.lastElementChild.querySelector("input").focus();
  } else if (target.matches?.("[data-drop]")) {
    target.form.querySelector(`[data-add=${target.closest("[data-list]").dataset.list}]`).focus();
    target.parentElement.remove();
    refuseRepeatedNames();
  }
});

function showFieldsOfKind() {
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !label.dataset.for.split(" ").includes(label.form.kind.value);
  }
}

addEventListener("input", ({ target }) => {
  showFieldsOfKind();
  refuseRepeatedNames();
  if (!target.form?.matches("[data-filter]")) return;
  history.replaceState(null, "", `?${new URLSearchParams(filledIn(new FormData(target.form)))}`);
  refresh({ force: true });
});

showFieldsOfKind();
setTimeout(repeat(document.body.dataset.refresh, refresh), 1000);

// The header stays in view, so what is scrolled to must land below it.
const pinned = document.getElementById("pinned");
new ResizeObserver(() => document.documentElement.style.setProperty("--pinned", `${pinned.offsetHeight}px`)).observe(pinned);
