// Chooses the view from the address, keeps it fresh, and says so when it cannot.
"use strict";

const REFRESH_MS = 2000;

// By the first part of the path. Each takes the query and the rest of the path, and gives an
// `element`, a `load` that fetches, a `show` for what came, and perhaps a `close`.
const VIEWS = {
  stream: streamView,
  report: periodReportView,
  alarm: (_, id) => alarmView(id),
  alarms: alarmHistoryView,
  review: reviewView,
};

let view = null;
let round = 0;
let timer = null;

function banner(...text) {
  show(document.getElementById("banner"), ...text);
}

function destinationNotice({ name, problem, since, waiting, dropped }) {
  const details = [
    since && `Since ${clock(since)}`,
    waiting && `${number(waiting)} waiting`,
    dropped && `${number(dropped)} dropped`,
  ];
  return notice(
    "failed",
    "Not delivered",
    h("b", `${name}: `),
    localised(problem),
    h("small", details.filter(Boolean).join(" · ")),
  );
}

function showStatus(status) {
  Object.assign(daemon, status);
  document.body.classList.remove("outdated");
  show(
    document.getElementById("pulse"),
    `${status.changes === "off" ? "Read-only · " : ""}Updated ${clock(status.time).slice(11)}`,
    h("span.optional", " local time"),
  );
  show(document.getElementById("user"), userCorner());
  show(
    document.getElementById("destinations"),
    status.destinations.filter((each) => each.problem).map(destinationNotice),
  );
  banner(
    !status.ready && [h("b", "✕ Not ready, so readings may not be arriving: "), status.problems.join("; ")],
  );
}

function currentAddress() {
  const [, path, rest, query] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/);
  return { path, rest, query: new URLSearchParams(query) };
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  try {
    const linked = currentAddress().query.get("alarm");
    const [status, data, alarm] = await Promise.all([
      api("status"),
      view.load(),
      linked && loadAlarm(linked),
    ]);
    if (mine !== round) return;
    linkedAlarm = alarm || null;
    showStatus(status);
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
  const { path, rest, query } = currentAddress();
  view?.close?.();
  view = (Object.hasOwn(VIEWS, path) ? VIEWS[path] : overviewView)(query, rest);
  document.querySelector("main").replaceChildren(view.element);
  const links = [...document.querySelectorAll("nav a")];
  const current = links.find((link) => link.getAttribute("href") === `#/${path}`) ?? links[0];
  for (const link of links) link.ariaCurrent = link === current ? "page" : null;
  scrollTo(0, 0);
  refresh();
}

document.addEventListener("click", (event) => {
  const { act, group, action, session } = event.target.closest("button")?.dataset ?? {};
  if (act) openAct(JSON.parse(act));
  if (group) openGroupAct(action, shownGroups.get(group));
  if (session) (session === "in" ? signIn : signOut)();
});
addEventListener("hashchange", route);
route();
