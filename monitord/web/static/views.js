// The views of one stream and of the alarm history, and the links between views. A view has an
// `element`, a `load` that fetches, and a `show` for what came.
"use strict";

const PAGE = 50;

function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return `#/${path}?${new URLSearchParams(given)}`;
}

function streamLink({ monitor, stream }) {
  return h("a", { href: address("stream", { monitor, stream }) }, streamName({ monitor, stream }));
}

function pageLink(text, href) {
  return href ? h("a.button", { href }, text) : h("span.button", { "aria-disabled": "true" }, text);
}

function alarmNotice(alarm, stream) {
  const state = { acknowledged: "Acknowledged, and still open", returned: "Ended, and not yet acknowledged" }[
    alarm.state
  ];
  const until = alarm.shelved_until && `Shelved until ${clock(alarm.shelved_until)}`;
  const details = [alarm.time && `Raised ${clock(alarm.time)}`, state, until].filter(Boolean).join(" · ");
  const element = notice(
    alarm.state,
    null,
    h("b", `${KINDS[alarm.kind]}. `),
    alarm.message ? gist(alarm.message, stream) : "Not in alarm now.",
    h("small", details),
  );
  element.append(
    h(
      ".buttons",
      alarm.actions.map((action) => actButton(action, stream, alarm)),
    ),
  );
  return element;
}

function actsCard(acts, withStream) {
  const rows = acts.map((act) =>
    h(
      "tr",
      h("td.when", clock(act.time)),
      withStream && h("td.name", streamLink(act)),
      h(
        "td.wide",
        h("b", DONE[act.action]),
        act.kind && ` (${KINDS[act.kind].toLowerCase()})`,
        act.until && ` until ${clock(act.until)}`,
        act.note && h("q", act.note),
      ),
    ),
  );
  return (
    acts.length > 0 && card("Latest acts", table(["When", withStream && "Stream", "What was done"], rows))
  );
}

// What stands above a stream's chart: its name and its alarms.
function streamHead(stream) {
  const about = [stream.description, `${stream.chart} chart`, `${stream.priority} priority`]
    .filter(Boolean)
    .join(" · ");
  return [
    h("", h("h1", streamName(stream), " ", badge(stream.status)), h("p.quiet", about)),
    stream.alarms.filter((alarm) => alarm.state !== "normal").map((alarm) => alarmNotice(alarm, stream)),
  ];
}

// What stands below its chart and its cards: its history, and the rarer acts.
function streamFoot(stream) {
  const named = { monitor: stream.monitor, stream: stream.stream };
  const quiet = stream.alarms.filter((alarm) => alarm.state === "normal");
  const shelving = (alarm) => h(".heading", h("span", KINDS[alarm.kind]), actButton("shelve", stream, alarm));
  return [
    stream.episodes.length > 0 &&
      card(
        ["Latest alarms", h("a", { href: address("alarms", named) }, "Whole history")],
        alarmTable(stream.episodes.slice(0, 10), (alarm) => gist(alarm.message, stream)),
      ),
    actsCard(stream.acts.slice(0, 10), false),
    quiet.length > 0 && card("Shelve an alarm ahead of planned work", h(".figures", quiet.map(shelving))),
    h(
      ".buttons",
      stream.actions.map((action) => actButton(action, stream)),
    ),
  ];
}

function historyView(query) {
  const given = (keys) =>
    Object.fromEntries(keys.filter((key) => query.has(key)).map((key) => [key, query.get(key)]));
  const filter = given(["monitor", "stream"]);
  const monitors = h("select", { "aria-label": "Monitor" });
  monitors.onchange = () => (location.hash = address("alarms", { monitor: monitors.value || null }));
  const download = h(
    "a.button",
    { href: `api/v1/alarms.csv?${new URLSearchParams(filter)}`, download: true },
    "Export CSV",
  );
  const [title, rows, below] = [h("h1"), h(""), h(".contents")];
  return {
    element: h(
      ".stack",
      h("section.card", h(".heading", title, h(".buttons", monitors, download)), rows),
      below,
    ),
    load: () =>
      Promise.all([
        api("alarms", { ...filter, ...given(["before"]), limit: PAGE }),
        api("acts", { ...filter, limit: 20 }),
      ]),
    show([{ alarms, next }, { acts }]) {
      document.title = "Alarm history · monitord";
      const names = new Set([...daemon.monitors, filter.monitor].filter(Boolean));
      show(
        title,
        "Alarm history ",
        filter.stream && alarms.length > 0 && h("span.quiet", streamName(alarms[0])),
      );
      show(
        monitors,
        h("option", { value: "" }, "All monitors"),
        [...names].map((name) => h("option", { selected: name === filter.monitor }, name)),
      );
      show(
        rows,
        alarms.length
          ? alarmTable(
              alarms,
              (alarm) => localised(alarm.message),
              (alarm) => [streamLink(alarm), h("small", `${words(alarm.priority)} priority`)],
            )
          : h("p.empty", "No alarms."),
        (next !== null || query.has("before")) &&
          h(
            ".buttons",
            pageLink("Newest", query.has("before") && address("alarms", filter)),
            pageLink("Older", next !== null && address("alarms", { ...filter, before: next })),
          ),
      );
      show(below, actsCard(acts, true));
    },
  };
}
