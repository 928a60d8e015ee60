// What is said about a stream's design, on the page and in the reports.
"use strict";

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
