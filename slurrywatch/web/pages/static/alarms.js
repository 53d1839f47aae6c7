// Acknowledging, the alarm sound, and signing out.
const WARNING = 2;
const CRITICAL = 3;
const soundButton = document.getElementById("sound");
let audio;

async function post(path, values) {
  const refusal = document.getElementById("refusal");
  try {
    const reply = await ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) });
    refusal.textContent = reply.ok ? "" : (await reply.json()).detail;
  } catch {
    refusal.textContent = refusal.dataset.unsent;
  }
  refusal.hidden = !refusal.textContent;
}

// Only what was on the screen is sent, so that an alarm which came a moment ago is not acknowledged unseen.
async function acknowledge(lists) {
  await post("/api/v1/alarms/acknowledge", { ids: lists.flatMap((ids) => ids.split(" ")) });
  await refresh({ force: true });
}

const valuesOf = (selector) => [...document.querySelectorAll(selector)].map((box) => box.value);

addEventListener("click", async ({ target }) => {
  if (target.dataset.acknowledge) acknowledge([target.dataset.acknowledge]);
  if (target.id === "acknowledge-chosen") acknowledge(valuesOf(".choice :checked"));
  if (target.id === "acknowledge-listed") acknowledge(valuesOf(".choice input"));
  if (target.id === "sign-out") {
    await post("/logout", {});
    location.reload();
  }
  if (target === soundButton && target.textContent !== target.dataset.blocked) {
    localStorage.sound = localStorage.sound ? "" : "on";
    if (localStorage.sound) beep(1);
  }
  audio?.resume().then(showSound);
});

function beep(count) {
  audio ??= new AudioContext();
  for (let index = 0; index < count; index++) {
    const tone = new OscillatorNode(audio, { frequency: count > 1 ? 880 : 660 });
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.25 * index);
    tone.stop(audio.currentTime + 0.25 * index + 0.15);
  }
}

function showSound() {
  const isOn = Boolean(localStorage.sound);
  if (isOn) audio ??= Object.assign(new AudioContext(), { onstatechange: showSound });
  // A browser keeps a page silent until someone has clicked in it.
  soundButton.textContent = soundButton.dataset[!isOn ? "off" : audio.state === "running" ? "on" : "blocked"];
  soundButton.setAttribute("aria-pressed", isOn);
}

setInterval(async () => {
  const isOffline = document.body.classList.contains("offline");
  const isBlind = isOffline || document.querySelector("#stalled .outage");
  const rank = isBlind ? WARNING : Number(document.getElementById("loudest").dataset.rank);
  showSound();
  if (localStorage.sound && audio.state === "running" && rank >= WARNING) beep(rank === CRITICAL ? 3 : 1);
  if (isOffline && document.getElementById("sign-out")) {
    const reply = await ask("/static/alarms.js").catch(() => null);
    if (reply?.status === 401) location.reload(); // the session has ended
  }
}, 3000);
showSound();
