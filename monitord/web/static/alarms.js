// How statuses and alarms are shown, on the page and in the reports.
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
