// Chooses the view from the address, keeps it fresh, and says so when it cannot.
"use strict";

const REFRESH_MS = 2000;
const PATIENCE_MS = 8000;

const daemon = { changes: "off", monitors: [], time: null }; // its latest status
let view = null;
let round = 0;
let timer = null;

class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function api(path, query = {}, options = { signal: AbortSignal.timeout(PATIENCE_MS) }) {
  // Built from the origin, since fetch refuses an address that has a login in it.
  const address = new URL(
    `api/v1/${path}?${new URLSearchParams(query)}`,
    location.origin + location.pathname,
  );
  const response = await fetch(address, options);
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? `the server answered ${response.status}`);
}

function banner(...text) {
  show(document.getElementById("banner"), ...text);
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  try {
    const [status, data] = await Promise.all([api("status"), view.load()]);
    if (mine !== round) return;
    Object.assign(daemon, status);
    document.body.classList.remove("outdated");
    show(
      document.getElementById("pulse"),
      `${status.changes === "off" ? "Read-only · " : ""}Updated ${clock(status.time).slice(11)} local time`,
    );
    banner(
      !status.ready && [h("b", "✕ Not ready, so readings may not be arriving: "), status.problems.join("; ")],
    );
    await view.show(data);
  } catch (error) {
    if (mine !== round) return;
    document.body.classList.add("outdated");
    const cause =
      error instanceof Refusal ? `✕ Cannot show this: ${error.message}. ` : "✕ monitord cannot be reached. ";
    banner(h("b", cause), daemon.time && `What you see is from ${clock(daemon.time)}. `, "Trying again.");
  }
  if (mine === round) timer = setTimeout(refresh, REFRESH_MS);
}

function route() {
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  const open = path === "stream" ? streamView : path === "alarms" ? historyView : overviewView;
  view?.close?.();
  view = open(new URLSearchParams(query));
  document.querySelector("main").replaceChildren(view.element);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === (path === "alarms" ? "#/alarms" : "#/") ? "page" : null;
  }
  scrollTo(0, 0);
  refresh();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-act]");
  if (button) openAct(JSON.parse(button.dataset.act));
});
addEventListener("hashchange", route);
route();
