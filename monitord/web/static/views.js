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

// plotly is large, and only this view needs it.
function loadPlotly() {
  loadPlotly.done ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "plotly.min.js" });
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
      if (!stream)
        return show(
          above,
          h(
            "p.empty.card",
            "There is no such stream now. ",
            h("a", { href: address("alarms", named) }, "See its alarm history"),
          ),
        );
      document.title = `${streamName(stream)} · monitord`;
      const about = [stream.description, `${stream.chart} chart`, `${stream.priority} priority`]
        .filter(Boolean)
        .join(" · ");
      const quiet = stream.alarms.filter((alarm) => alarm.state === "normal");
      const shelving = (alarm) =>
        h(".heading", h("span", KINDS[alarm.kind]), actButton("shelve", stream, alarm));
      show(
        above,
        h(
          ".heading",
          h("", h("h1", streamName(stream), " ", badge(stream.status)), h("p.quiet", about)),
          h(
            ".buttons",
            stream.actions.map((action) => actButton(action, stream)),
          ),
        ),
        stream.alarms.filter((alarm) => alarm.state !== "normal").map((alarm) => alarmNotice(alarm, stream)),
      );
      show(
        below,
        stream.episodes.length > 0 &&
          card(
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
