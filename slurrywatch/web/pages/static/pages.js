// Keeps a page fresh by fetching it again and swapping the parts marked data-live.
const PATIENCE_MS = 5000;
let isPressing = false;
let newestRequest = 0;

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
    for (const part of document.querySelectorAll("[data-live]")) swap(part, fresh.getElementById(part.id), force);
    document.body.classList.remove("offline");
  } catch {
    document.body.classList.add("offline");
  }
}

function swap(part, fresh, force) {
  // Never under a finger, and not while a form inside is being filled in.
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  if (!fresh || part.innerHTML === fresh.innerHTML) return;
  if (!force && (isPressing || (focused?.closest("details[open]") && Date.now() - lastInput < 20000))) return;
  part.replaceChildren(...fresh.childNodes);
  if (focused?.href) [...part.querySelectorAll("a")].find((link) => link.href === focused.href)?.focus({ preventScroll: true });
}

let lastInput = 0;
for (const kind of ["keydown", "pointerdown"]) addEventListener(kind, () => (lastInput = Date.now()));
addEventListener("pointerdown", () => (isPressing = true));
for (const kind of ["pointerup", "pointercancel", "blur", "contextmenu"]) addEventListener(kind, () => setTimeout(() => (isPressing = false), 50));

addEventListener("submit", async (event) => {
  const form = event.target;
  const refusal = document.getElementById("refusal");
  event.preventDefault();
  if (!form.dataset.post && !form.dataset.delete) return;
  const values = Object.fromEntries([...new FormData(form, event.submitter)].filter(([, value]) => value !== ""));
  const change = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  try {
    const reply = await ask(form.dataset.post ?? form.dataset.delete, form.dataset.post ? change : { method: "DELETE" });
    refusal.textContent = reply.ok ? "" : (await reply.json()).detail;
    if (reply.ok) form.reset();
  } catch {
    refusal.textContent = refusal.dataset.unsent;
  }
  refusal.hidden = !refusal.textContent;
  showFieldsOfKind();
  await refresh({ force: true });
});

function showFieldsOfKind() {
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !label.dataset.for.split(" ").includes(label.form.kind.value);
  }
}

addEventListener("input", ({ target }) => {
  showFieldsOfKind();
  if (!target.form?.matches("[data-filter]")) return;
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(target.form))}`);
  refresh({ force: true });
});

async function drawPlots(group) {
  const reply = await ask(group.dataset.plots, { patience: 60000 }).catch(() => null);
  group.classList.toggle("outdated", !reply?.ok);
  if (!reply?.ok) return;
  const figures = await reply.json();
  while (group.children.length < figures.length) group.append(document.createElement("div"));
  while (group.children.length > figures.length) {
    Plotly.purge(group.lastChild);
    group.lastChild.remove();
  }
  figures.forEach(({ data, layout, config }, index) =>
    Plotly.react(group.children[index], data, { ...layout, dragmode: false }, config),
  );
}

showFieldsOfKind();
setTimeout(repeat(document.body.dataset.refresh, refresh), 1000);
for (const group of document.querySelectorAll("[data-plots]")) repeat(group.dataset.every, () => drawPlots(group))();
for (const text of document.querySelectorAll("[data-findings]")) {
  repeat(600, async () => {
    const reply = await ask(text.dataset.findings, { patience: 60000 });
    text.textContent = (await reply.json()).findings.join(" ");
  })();
}
