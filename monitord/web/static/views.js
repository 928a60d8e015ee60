// The three views. Each has an `element`, a `load` that fetches, and a `show` for what came.
"use strict";

const PAGE = 50;
const GROUPS = [
  ["unacknowledged", "To acknowledge", "unacknowledged,returned"],
  ["acknowledged", "Being handled", "acknowledged,shelved"],
  ["warning", "To check", "failed,warning"],
  ["learning", "Learning or idle", "learning,waiting,inactive"],
  ["normal", "In control", "normal"],
];

function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return `#/${path}?${new URLSearchParams(given)}`;
}

function streamLink({ monitor, stream }) {
  return h("a", { href: address("stream", { monitor, stream }) }, streamName({ monitor, stream }));
}

function ago(time) {
  return time ? `${duration((Date.parse(daemon.time) - Date.parse(time)) / 1000)} ago` : "none yet";
}

function pageLink(text, href) {
  return href ? h("a.button", { href }, text) : h("span.button", { "aria-disabled": "true" }, text);
}

function situation(row) {
  const [alarm] = row.alarms;
  if (alarm.state === "shelved" || alarm.state === "shelved_active") {
    return `${KINDS[alarm.kind]}: shelved until ${clock(alarm.shelved_until)}${alarm.active ? ", and in alarm now" : ""}`;
  }
  if (alarm.message) return gist(alarm.message, row);
  if (row.status === "learning") return progress(row);
  return sentence(row.failure ?? Object.values(row.findings)[0] ?? "");
}

function gauge(share) {
  if (share === null) return null;
  const label = `${Math.round(100 * Math.abs(share))}% of the way to the ${share < 0 ? "lower" : "upper"} limit`;
  const left = 50 + 38 * Math.max(-1.25, Math.min(1.25, share));
  return h(".gauge", { role: "img", title: label, "aria-label": label }, h("span", { style: `left: ${left}%` }));
}

function streamRow(row) {
  const [alarm] = row.alarms;
  const { outcome } = row;
  return h(
    `tr.${row.status}`,
    h("td.status", badge(row.status), alarm.message && h("small", `${words(row.priority)} priority`)),
    h("td.name", streamLink(row), h("small", row.description || `${row.chart} chart`)),
    h("td.wide", situation(row)),
    h("td.nowrap", row.latest ? `${row.latest} ${row.unit}` : "–", h("small", ago(row.last_reading))),
    h("td.optional", gauge(row.toward_limit)),
    h("td.optional.nowrap", outcome && [number(outcome.alarms), h("small", `budget ${number(outcome.expected, 2)}`)]),
    h("td.end", alarm.actions.includes("acknowledge") && actButton("acknowledge", row, alarm)),
  );
}

function unplaced({ silent_monitors: silent, rejected }) {
  const reasons = (counts) => Object.entries(counts).map(([reason, count]) => `${reason.replaceAll("_", " ")} ${number(count)}`).join(", ");
  const lines = [
    ...Object.entries(rejected).map(([monitor, counts]) => [monitor, `Readings refused before they reached a stream: ${reasons(counts)}`]),
    ...silent.map(({ monitor, topic }) => [monitor, `No stream yet: listening on ${topic}`]),
  ];
  const line = ([monitor, text]) => h("p", h("b", monitor), " ", h("span.quiet", text));
  return lines.length > 0 && card("Monitors to look at", lines.slice(0, PAGE).map(line), lines.length > PAGE && h("p.quiet", `And ${number(lines.length - PAGE)} more.`));
}

function overviewView(query) {
  const asked = { search: query.get("search") ?? "", status: query.get("status") ?? "", offset: Math.max(0, parseInt(query.get("offset")) || 0) };
  const link = (changes) => address("", { ...asked, offset: null, ...changes });
  const search = h("input", { type: "search", maxlength: 200, value: asked.search, placeholder: "Search streams", "aria-label": "Search streams" });
  search.oninput = () => {
    Object.assign(asked, { search: search.value, offset: 0 });
    history.replaceState(null, "", link());
    refresh();
  };
  const [tiles, rows, below] = [h(".tiles"), h(""), h(".contents")];
  const heading = h(".heading", h("h1", "Streams ", h("span.quiet", "worst first")), search);

  function tile([look, caption, statuses], counts) {
    const count = statuses.split(",").reduce((sum, status) => sum + counts[status], 0);
    const chosen = asked.status === statuses;
    const attributes = { href: link({ status: chosen ? null : statuses }), "aria-current": chosen && "true" };
    return h(`a.tile.${count ? look : "none"}`, attributes, h("b", number(count)), h("span", h("i", { "aria-hidden": "true" }, STATUSES[look][0]), caption));
  }

  return {
    element: h(".stack", tiles, h("section.card", heading, rows), below),
    load: () => api("streams", { ...asked, limit: PAGE }),
    show(page) {
      const { offset } = asked;
      const end = offset + page.streams.length;
      document.title = `${page.counts.unacknowledged ? `▲ ${page.counts.unacknowledged} · ` : ""}monitord`;
      const headings = ["Status", "Stream", "What is going on", "Latest", h("th.optional", "Between limits"), h("th.optional", "Chart alarms"), h("th")];
      const nothing = asked.search || asked.status || offset ? ["No stream matches. ", h("a", { href: "#/" }, "Show all")] : "No readings have arrived yet.";
      show(tiles, GROUPS.map((group) => tile(group, page.counts)));
      show(
        rows,
        page.streams.length ? h(".streams", table(headings, page.streams.map(streamRow))) : h("p.empty", nothing),
        page.total > PAGE && page.streams.length > 0 && h(
          ".buttons",
          h("span.quiet", `${number(offset + 1)} to ${number(end)} of ${number(page.total)}`),
          pageLink("Previous", offset > 0 && link({ offset: Math.max(0, offset - PAGE) })),
          pageLink("Next", end < page.total && link({ offset: end })),
        ),
      );
      show(below, unplaced(page));
    },
  };
}

// plotly is large, and only this view needs it.
function loadPlotly() {
  loadPlotly.done ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "plotly/plotly.min.js" });
    script.onload = resolve;
    script.onerror = () => {
      loadPlotly.done = null;
      reject(new Error("plotly did not load"));
    };
    document.head.append(script);
  });
  return loadPlotly.done;
}

function alarmNotice(alarm, stream) {
  const state = { acknowledged: "Acknowledged, and still open", returned: "Ended, and not yet acknowledged" }[alarm.state];
  const until = alarm.shelved_until && `Shelved until ${clock(alarm.shelved_until)}`;
  const details = [alarm.time && `Raised ${clock(alarm.time)}`, state, until].filter(Boolean).join(" · ");
  const element = notice(alarm.state, null, h("b", `${KINDS[alarm.kind]}. `), alarm.message ? gist(alarm.message, stream) : "Not in alarm now.", h("small", details));
  element.append(h(".buttons", alarm.actions.map((action) => actButton(action, stream, alarm))));
  return element;
}

function actsCard(acts, withStream) {
  const rows = acts.map((act) => h(
    "tr",
    h("td.when", clock(act.time)),
    withStream && h("td.name", streamLink(act)),
    h("td.wide", h("b", DONE[act.action]), act.kind && ` (${KINDS[act.kind].toLowerCase()})`, act.until && ` until ${clock(act.until)}`, act.note && h("q", act.note)),
  ));
  return acts.length > 0 && card("Latest acts", table(["When", withStream && "Stream", "What was done"], rows));
}

function streamView(query) {
  const named = { monitor: query.get("monitor") ?? "", stream: query.get("stream") ?? "" };
  const [above, below, panel] = [h(".stack"), h(".stack"), streamPanel()];
  panel.element.hidden = true;
  const gone = (error) => (error.status === 404 ? null : Promise.reject(error));
  return {
    element: h(".stack", above, panel.element, below),
    load: async () => (await Promise.all([api("stream", named).catch(gone), loadPlotly()]))[0],
    close: () => window.Plotly && panel.close(),
    async show(stream) {
      panel.element.hidden = below.hidden = !stream;
      if (!stream) return show(above, h("p.empty.card", "There is no such stream now. ", h("a", { href: address("alarms", named) }, "See its alarm history")));
      document.title = `${streamName(stream)} · monitord`;
      const about = [stream.description, `${stream.chart} chart`, `${stream.priority} priority`].filter(Boolean).join(" · ");
      const quiet = stream.alarms.filter((alarm) => alarm.state === "normal");
      const shelving = (alarm) => h(".heading", h("span", KINDS[alarm.kind]), actButton("shelve", stream, alarm));
      show(
        above,
        h(".heading", h("", h("h1", streamName(stream), " ", badge(stream.status)), h("p.quiet", about)), h(".buttons", stream.actions.map((action) => actButton(action, stream)))),
        stream.alarms.filter((alarm) => alarm.state !== "normal").map((alarm) => alarmNotice(alarm, stream)),
      );
      show(
        below,
        stream.episodes.length > 0 && card(
          ["Latest alarms", h("a", { href: address("alarms", named) }, "Whole history")],
          alarmTable(stream.episodes.slice(0, 10), (alarm) => gist(alarm.message, stream)),
        ),
        actsCard(stream.acts.slice(0, 10), false),
        quiet.length > 0 && card("Shelve an alarm ahead of planned work", h(".figures", quiet.map(shelving))),
      );
      await panel.update(stream);
    },
  };
}

function historyView(query) {
  const given = (keys) => Object.fromEntries(keys.filter((key) => query.has(key)).map((key) => [key, query.get(key)]));
  const filter = given(["monitor", "stream"]);
  const monitors = h("select", { "aria-label": "Monitor" });
  monitors.onchange = () => (location.hash = address("alarms", { monitor: monitors.value || null }));
  const download = h("a.button", { href: `api/v1/alarms.csv?${new URLSearchParams(filter)}`, download: true }, "Export CSV");
  const [title, rows, below] = [h("h1"), h(""), h(".contents")];
  return {
    element: h(".stack", h("section.card", h(".heading", title, h(".buttons", monitors, download)), rows), below),
    load: () => Promise.all([api("alarms", { ...filter, ...given(["before"]), limit: PAGE }), api("acts", { ...filter, limit: 20 })]),
    show([{ alarms, next }, { acts }]) {
      document.title = "Alarm history · monitord";
      const names = new Set([...daemon.monitors, filter.monitor].filter(Boolean));
      show(title, "Alarm history ", filter.stream && alarms.length > 0 && h("span.quiet", streamName(alarms[0])));
      show(monitors, h("option", { value: "" }, "All monitors"), [...names].map((name) => h("option", { selected: name === filter.monitor }, name)));
      show(
        rows,
        alarms.length ? alarmTable(alarms, (alarm) => localised(alarm.message), (alarm) => [streamLink(alarm), h("small", `${words(alarm.priority)} priority`)]) : h("p.empty", "No alarms."),
        (next !== null || query.has("before")) && h(
          ".buttons",
          pageLink("Newest", query.has("before") && address("alarms", filter)),
          pageLink("Older", next !== null && address("alarms", { ...filter, before: next })),
        ),
      );
      show(below, actsCard(acts, true));
    },
  };
}
