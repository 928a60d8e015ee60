// What is said about a stream, on the page and in the reports.
"use strict";

// Each status has a shape and a word, so that colour is never the only sign.
const STATUSES = {
  unacknowledged: ["▲", "Alarm"],
  acknowledged: ["△", "Acknowledged"],
  failed: ["✕", "No chart"],
  returned: ["▽", "Alarm ended"],
  shelved: ["⊘", "Shelved"],
  warning: ["◆", "Check"],
  learning: ["◔", "Learning"],
  waiting: ["○", "No points yet"],
  inactive: ["■", "Machine off"],
  normal: ["✓", "In control"],
};
const KINDS = { signal: "Out of control", spec: "Out of specification", stale: "Gone silent" };
const DONE = {
  acknowledge: "Acknowledged",
  shelve: "Shelved",
  unshelve: "Unshelved",
  relearn: "Relearnt",
  forget: "Forgotten",
};

function badge(status, label) {
  const [shape, word] = STATUSES[status === "shelved_active" ? "shelved" : status];
  return h(`span.badge.${status}`, h("i", { "aria-hidden": "true" }, shape), label ?? word);
}

function streamName({ monitor, stream }) {
  const readable = stream.split("/").map(decodeURIComponent).join(" / ");
  return stream ? `${monitor} · ${readable}` : monitor;
}

// A message starts by naming its stream, which is needless beside that stream's name.
function gist(message, view) {
  const subject = view.description || view.monitor;
  if (!message.startsWith(subject)) return localised(message);
  const values = view.stream.split("/").map(decodeURIComponent).filter(Boolean);
  const end = values.length ? `${values.at(-1)}): ` : ": ";
  const at = message.indexOf(end, subject.length);
  return sentence(localised(at < 0 ? message : message.slice(at + end.length)));
}

function meter(share, label) {
  const percent = Math.min(100, 100 * share);
  return h(".meter", { role: "img", "aria-label": label }, h("span", { style: `width: ${percent}%` }));
}

function progress(view) {
  if (!view.learning) return "The baseline is complete, and the limits are being worked out.";
  const { readings, needed } = view.learning;
  const text = `${number(readings)} of ${number(needed)} baseline readings`;
  return [text, meter(readings / needed, text)];
}

function notice(status, title, ...body) {
  return h(`.notice.${status}`, badge(status, title), h(".grow", ...body));
}

function notices(view) {
  return [
    view.failure && notice("failed", null, sentence(view.failure)),
    ["learning", "designing"].includes(view.state) && notice("learning", null, progress(view)),
    view.state === "inactive" &&
      notice("inactive", null, "Readings are left out until the machine runs and has settled."),
    Object.values(view.findings).map((text) => notice("warning", null, text)),
  ];
}

function chartKey(view) {
  const entry = (sign, text, shape) => h("span", h(`i.${sign}`, shape), text);
  if (!view.design)
    return h("span", view.baseline.level.length ? "The baseline so far." : "There is nothing to draw yet.");
  return [
    entry("limit", "Control limit"),
    view.spec && view.sample_size === 1 && entry("spec", "Specification, if near"),
    view.spans && [entry("signal", "Signal, after which the chart restarts", "▲"), entry("band", "In alarm")],
    view.baseline.signals.length > 0 && entry("signal", "Baseline point that would signal", "△"),
    (view.points.thinned || view.baseline.thinned) &&
      h("span", "Thinned: each short stretch keeps its extremes and first signal."),
    view.points.number[0] > 1 && h("span", "Drawn from its first alarm on."),
  ];
}

function promiseCard({ design, outcome }) {
  const most = outcome && Math.max(1, outcome.alarms, outcome.expected);
  const bar = (label, value) =>
    h(".bar-row", h("span", label), meter(value / most, `${label}: ${tally(value)}`), h("b", tally(value)));
  return card(
    "The promise",
    h("p.lead", design.promise.replace(/ (?=points\))/, "\u00a0")),
    h("p.quiet", design.assurance),
    outcome && [
      h("h4", "What happened ", outcome.over_budget && badge("warning", "Over budget")),
      bar("Alarms", outcome.alarms),
      bar("Budget", outcome.expected),
      h("p.quiet", outcome.words),
    ],
  );
}

function capabilityCard({ design, spec, unit }) {
  const { indices, words: verdict } = design.capability;
  const limits = Object.entries(spec).filter(([, value]) => value !== null);
  return card(
    "Capability",
    h(
      ".figures",
      Object.entries(indices).map(([name, value]) => figure(value.toFixed(2), words(name))),
    ),
    h("p", verdict),
    h("p.quiet", "The indices are the baseline's, and assume normal readings."),
    facts(limits.map(([side, value]) => [`${words(side)} specification`, `${number(value, 10)} ${unit}`])),
  );
}

function designCard({ design, chart, clear_after: clearAfter, warnings }) {
  const value = (each) => (typeof each === "number" ? number(each, 6) : String(each));
  const listed = (values) =>
    Object.entries(values)
      .map(([key, each]) => `${key}\u00a0${value(each)}`)
      .join(", ");
  return card(
    "Design",
    facts([
      ["Chart", chart],
      ["Parameters", listed(design.parameters)],
      [design.baseline_size ? "Fitted baseline" : "Known baseline", listed(design.baseline)],
      ["Run lengths by", design.method],
      clearAfter && ["An alarm ends after", counted(clearAfter, "quiet point")],
    ]),
    design.baseline_findings.map((text) => h("p.quiet", text)),
    warnings.map((text) => h("p.advice", h("b", "Note: "), text)),
  );
}

function readingsCard(view) {
  const group = view.unfinished_subgroup;
  const tallies = (prefix, counts) =>
    Object.entries(counts).map(([reason, count]) => [
      `${prefix}: ${reason.replaceAll("_", " ")}`,
      number(count),
    ]);
  return card(
    "Readings",
    facts([
      ["Accepted", number(view.readings)],
      view.last_reading && ["Last arrived", clock(view.last_reading)],
      group && [
        "Waiting to fill a point",
        group.needed ? `${group.readings} of ${group.needed}` : number(group.readings),
      ],
      ...(Object.keys(view.rejected).length ? tallies("Refused", view.rejected) : [["Refused", "0"]]),
      ...tallies("Noticed", view.notices),
    ]),
  );
}

function actLine(act) {
  return h(
    ".act",
    h("b", DONE[act.action]),
    ` ${clock(act.time)}`,
    act.until && ` until ${clock(act.until)}`,
    act.note && h("q", act.note),
  );
}

function lasted(alarm) {
  if (alarm.active) return h("b", "Still open");
  return alarm.time && alarm.cleared_at
    ? duration((Date.parse(alarm.cleared_at) - Date.parse(alarm.time)) / 1000)
    : "Ended";
}

// `subject` gives each alarm's stream cell, where they are of several streams.
function alarmTable(alarms, describe, subject) {
  const timed = alarms.some((alarm) => alarm.time);
  const rows = alarms.some((alarm) => alarm.row);
  return table(
    [timed && "Raised", rows && "Row", subject && "Stream", "What happened", timed ? "Lasted" : "State"],
    alarms.map((alarm) =>
      h(
        "tr",
        timed && h("td.when", clock(alarm.time)),
        rows && h("td", number(alarm.row)),
        subject && h("td.name", subject(alarm)),
        h(
          "td.wide",
          h("b", `${KINDS[alarm.kind]}. `),
          describe(alarm),
          alarm.shelved && " (raised while shelved)",
          alarm.acts.map(actLine),
        ),
        h("td.nowrap", lasted(alarm)),
      ),
    ),
  );
}

// The parts of a stream that the page and the reports share. Call `update` once it is in the page.
function streamPanel() {
  const [chart, curve] = [h(".plot"), h(".curve")];
  const [above, key, promise, delays, others] = [
    h(".stack"),
    h(".key"),
    h(".contents"),
    h(""),
    h(".contents"),
  ];
  const detection = card("How soon a shift is caught", curve, delays);
  const element = h(".stack", above, h("section.card", chart, key), h(".cards", promise, detection, others));

  async function update(view) {
    const { design } = view;
    show(above, notices(view));
    show(key, chartKey(view));
    show(promise, design && promiseCard(view));
    show(delays, design && facts(design.detection.map(({ shift, delay }) => [shift, delay])));
    show(
      others,
      h(".stack", design?.capability && capabilityCard(view), view.rejected && readingsCard(view)),
      design && designCard(view),
    );
    detection.hidden = !design;
    await drawStream(chart, view);
    if (design) await drawCurve(curve, view);
  }
  return { element, update, close: () => [chart, curve].forEach((plot) => Plotly.purge(plot)) };
}
