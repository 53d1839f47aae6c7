// Asks for the report of the pumps that the page shows, and saves it as a file.
const REPORT_PATIENCE_MS = 600_000;

document.getElementById("report").addEventListener("submit", async ({ target: form }) => {
  const refusal = document.getElementById("refusal");
  const status = form.querySelector("output");
  if (sending.has(form)) return;
  sending.add(form);
  status.textContent = status.dataset.busy;
  const query = new URLSearchParams([...new URLSearchParams(location.search), ...Object.entries(filledIn(new FormData(form)))]);
  try {
    const reply = await ask(`/api/v1/report.html?${query}`, { patience: REPORT_PATIENCE_MS });
    refusal.textContent = reply.ok ? "" : (await reply.json()).detail;
    if (reply.ok) {
      const href = URL.createObjectURL(await reply.blob());
      Object.assign(document.createElement("a"), { href, download: "report.html" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    }
  } catch {
    refusal.textContent = refusal.dataset.unsent;
  }
  sending.delete(form);
  refusal.hidden = !refusal.textContent;
  status.textContent = status.dataset.idle;
});
