// Signs in, and goes on to the page that was asked for.
addEventListener("submit", async (event) => {
  event.preventDefault();
  const refusal = document.querySelector("[role=alert]");
  const body = JSON.stringify(Object.fromEntries(new FormData(event.target)));
  try {
    const reply = await fetch(`${location.origin}/login`, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    if (!reply.ok) {
      refusal.textContent = (await reply.json()).detail;
      return;
    }
  } catch {
    refusal.textContent = refusal.dataset.unsent;
    return;
  }
  const next = new URLSearchParams(location.search).get("next") ?? "/";
  location.replace(location.origin + (next.startsWith("/") ? next : "/"));
});
