// A stream's control chart, on the page and in the reports. Its panels share one axis: its baseline on
// the left, against the point's number, and what came after on the right, against time.
"use strict";

// One panel for each track, and one for the readings unless the first track shows them. A sum
// that watches only upwards shares its panel with one that watches only downwards.
function panelsOf(view) {
  const panels = [];
  for (const track of view.design?.tracks ?? []) {
    const before = panels.at(-1)?.tracks.at(-1);
    if (before?.center === track.center && before.lower === null && track.upper === null) {
      Object.assign(panels.at(-1), {
        tracks: [before, track],
        title: `${words(before.name)} and ${track.name.replaceAll("_", " ")}`,
      });
    } else {
      panels.push({ tracks: [track], title: words(track.name), center: track.center });
    }
  }
  const sample = view.points.level.length ? view.points : view.baseline;
  const first = sample.tracks[panels[0]?.tracks[0].name]?.statistic;
  const level = { title: levelTitle(view), isLevel: true };
  if (first?.every((value, index) => value === sample.level[index])) Object.assign(panels[0], level);
  else if (sample.level.length) panels.unshift({ ...level, tracks: [], center: view.design?.level_mean });
  return panels;
}

// Times serve as an axis only if they are all there, mostly distinct and nearly all in order. A
// late point then stands beside the one before it, as the chart took it.
function abscissa(points) {
  let latest = -Infinity;
  const own = points.time.map((time) => Date.parse(time));
  const times = own.map((time) => (latest = Math.max(latest, time)));
  const odd = own.filter((time, index) => time !== times[index]).length;
  const timed = Number.isFinite(latest) && odd <= own.length / 20 && new Set(times).size > own.length / 2;
  return { timed, x: timed ? times.map(wallClock) : points.number };
}

function sections(view) {
  const found = [];
  if (view.baseline.level.length)
    found.push({ series: view.baseline, x: view.baseline.number, isBaseline: true });
  if (view.points.level.length || !found.length)
    found.push({ series: view.points, ...abscissa(view.points) });
  const domains =
    found.length > 1
      ? [
          [0, 0.2],
          [0.215, 1],
        ]
      : [[0, 1]];
  return found.map((section, index) => ({ ...section, domain: domains[index], axis: index ? "x2" : "x" }));
}

function hoverText(section, index, name, value) {
  const { number: numbers, time } = section.series;
  const where = `${section.isBaseline ? "Baseline point" : "Point"} ${number(numbers[index])}`;
  return `<b>${plain(name)}: ${number(value, 7)}</b><br>${where}${time[index] ? `<br>${clock(time[index])}` : ""}`;
}

function panelTraces(panel, section, look) {
  const { series, x, isBaseline } = section;
  const line = (name, y, colour) => ({
    x,
    y,
    name: plain(name),
    mode: x.length * look.rem <= 2000 * (section.domain[1] - section.domain[0]) ? "lines+markers" : "lines",
    line: {
      color: isBaseline && section.domain[1] < 1 ? look.quiet : colour,
      width: look.rem / (x.length > 600 ? 16 : 11),
    },
    marker: { size: look.rem / 3.2 },
    hoverinfo: "text",
    hovertext: y.map((value, index) => hoverText(section, index, name, value)),
  });
  const crowded = x.length * look.rem > 4000 * (section.domain[1] - section.domain[0]);
  const steps = crowded ? { color: look.quiet, width: 0.5 } : limitLine(look); // dashes would smear
  const traces = panel.tracks.length ? [] : [line(panel.title, series.level, look.trace)];
  panel.tracks.forEach((track, position) => {
    const columns = series.tracks[track.name];
    if (!columns) return;
    traces.push(
      line(
        panel.isLevel ? panel.title : words(track.name),
        columns.statistic,
        position ? look.second : look.trace,
      ),
    );
    for (const side of ["upper", "lower"].filter((each) => varies(columns[each], track[each]))) {
      traces.push({
        x,
        y: columns[side],
        mode: "lines",
        hoverinfo: "skip",
        line: { ...steps, shape: "hvh" },
      });
    }
  });
  const names = panel.tracks.map((track) => track.name);
  const signals = series.signals.filter((signal) => !names.length || names.includes(signal.track));
  const values = signals.map(
    ({ index, track }) => (names.length ? series.tracks[track].statistic : series.level)[index],
  );
  traces.push({
    name: "signals",
    x: signals.map(({ index }) => x[index]),
    y: values,
    mode: "markers",
    cliponaxis: false,
    marker: {
      symbol: signals.map(
        ({ side }) => `triangle-${side === "upper" ? "up" : "down"}${isBaseline ? "-open" : ""}`,
      ),
      color: look.alarm,
      size: look.rem * (signals.length > 40 ? 0.45 : 0.75),
    },
    hoverinfo: "text",
    hovertext: signals.map(({ index, side, rule }, at) =>
      hoverText(section, index, `Signal (${side}, ${rule})`, values[at]),
    ),
  });
  return traces;
}

// Limits follow the sample size on some charts, and change with a new design.
function varies(column, designed) {
  return column.some(
    (limit) =>
      limit !== null && (designed === null || Math.abs(limit - designed) > 1e-9 * Math.abs(designed)),
  );
}

function extent(values) {
  const finite = values.filter(Number.isFinite);
  if (!finite.length) return [-1, 1];
  const low = finite.reduce((a, b) => Math.min(a, b));
  const high = finite.reduce((a, b) => Math.max(a, b));
  return low < high ? [low, high] : [low - (Math.abs(low) || 1) / 100, high + (Math.abs(low) || 1) / 100];
}

// The horizontal lines of a panel, and the range that holds them and the data.
function guidesOf(panel, view, parts, values, look) {
  const guides = [];
  for (const track of panel.tracks) {
    for (const side of ["upper", "lower"]) {
      const stepped = parts.some(({ series }) =>
        varies(series.tracks[track.name]?.[side] ?? [], track[side]),
      );
      if (track[side] !== null && !stepped)
        guides.push({ y: track[side], name: "Limit", line: limitLine(look) });
    }
  }
  if (panel.center != null)
    guides.push({ y: panel.center, name: "Centre", line: { color: look.quiet, width: 1 } });
  let [low, high] = extent([...values, ...guides.map(({ y }) => y)]);
  // A specification is for single readings, and one far away would flatten them.
  const spec = panel.isLevel && view.sample_size === 1 ? Object.values(view.spec ?? {}) : [];
  for (const y of spec.filter(
    (limit) => limit !== null && limit > 2 * low - high && limit < 2 * high - low,
  )) {
    guides.push({ y, name: "Spec", line: { color: look.caution, width: look.rem / 8, dash: "dot" } });
  }
  [low, high] = extent([low, high, ...guides.map(({ y }) => y)]);
  const margin = (high - low) / 14;
  const digits = 3 + Math.max(0, Math.ceil(Math.log10(Math.max(-low, high) / (high - low))));
  return { guides, range: [low - margin, high + margin], digits: Math.min(digits, 12) };
}

function drawStream(element, view) {
  const look = theme();
  const panels = panelsOf(view);
  const parts = sections(view);
  element.hidden = !panels.length;
  if (!panels.length) return Plotly.purge(element);

  const height = parts[0].x.length ? 15 + 6 * panels.length : 6 + 6 * panels.length; // in rem
  const layout = baseLayout(look, height);
  layout.uirevision = JSON.stringify([view.monitor, view.stream, parts.map(({ timed }) => timed)]); // keeps a zoom
  layout.margin = { pad: 2, l: 3 * look.rem, r: 6.5 * look.rem, t: 1.8 * look.rem, b: 3.2 * look.rem };
  const traces = [];
  const gap = 2.4 / (height - 5);
  const share = (1 + gap) / panels.length;

  panels.forEach((panel, index) => {
    const y = index ? `y${index + 1}` : "y";
    const domain = [Math.max(0, 1 - (index + 1) * share + gap), 1 - index * share];
    const own = parts.flatMap((part) =>
      panelTraces(panel, part, look).map((trace) => ({ ...trace, xaxis: part.axis, yaxis: y })),
    );
    const { guides, range, digits } = guidesOf(
      panel,
      view,
      parts,
      own.flatMap((trace) => trace.y),
      look,
    );
    traces.push(...(own.some((trace) => trace.x.length) ? own : [{ x: [], y: [], yaxis: y }]));
    layout[y.replace("y", "yaxis")] = axis(look, {
      domain,
      range,
      anchor: "x",
      fixedrange: true,
      nticks: 6,
      exponentformat: "e",
      showgrid: false,
    });
    const note = { xref: "paper", showarrow: false, xanchor: "left", borderpad: 0 };
    layout.annotations.push({
      ...note,
      text: `<b>${plain(panel.title)}</b>`,
      x: 0,
      yref: "paper",
      y: domain[1],
      yanchor: "bottom",
      yshift: 4,
      font: { color: look.ink },
    });

    const labelled = [];
    const lineHeight = (0.95 * (range[1] - range[0])) / ((domain[1] - domain[0]) * (height - 5));
    for (const guide of guides) {
      layout.shapes.push({
        type: "line",
        xref: "paper",
        x0: 0,
        x1: 1,
        yref: y,
        y0: guide.y,
        y1: guide.y,
        line: guide.line,
      });
      if (labelled.some((other) => Math.abs(other - guide.y) < lineHeight)) continue;
      labelled.push(guide.y);
      layout.annotations.push({
        ...note,
        text: `${guide.name} ${number(guide.y, digits)}`,
        x: 1,
        xshift: 6,
        yref: y,
        y: guide.y,
        font: { color: guide.line.color },
      });
    }
    for (const part of parts) {
      const band = {
        type: "rect",
        layer: "below",
        yref: "paper",
        y0: domain[0],
        y1: domain[1],
        line: { width: 0 },
      };
      if (part.isBaseline)
        layout.shapes.push({ ...band, xref: "paper", x0: 0, x1: part.domain[1], fillcolor: look.wash });
      else
        layout.shapes.push(
          ...alarmBands(view, part).map((ends) => ({
            ...band,
            ...ends,
            xref: part.axis,
            fillcolor: look["alarm-wash"],
          })),
        );
    }
  });

  const font = { size: 0.8 * look.rem };
  for (const part of parts) {
    const title = part.isBaseline
      ? "Baseline point"
      : part.timed
        ? `Time (${inUtc ? "UTC" : "local"})`
        : "Point";
    layout[part.axis.replace("x", "xaxis")] = axis(look, {
      domain: part.domain,
      type: part.timed ? "date" : "linear",
      anchor: panels.length > 1 ? `y${panels.length}` : "y",
      title: { text: title, standoff: look.rem / 2, font },
      visible: part.x.length > 0,
      showgrid: false,
      showline: true,
      ticks: "outside",
      tickcolor: look.rule,
      tickangle: 0,
      nticks: Math.max(
        3,
        Math.round((element.clientWidth * (part.domain[1] - part.domain[0])) / (9 * look.rem)),
      ),
      ...(part.domain[1] < 1 && {
        title: { text: "Baseline", font },
        ticks: "",
        showticklabels: false,
        fixedrange: true,
      }),
    });
  }
  return Plotly.react(element, traces, layout, PLOT_OPTIONS);
}

function alarmBands(view, { series, x }) {
  const at = (wanted) => x[series.number.findIndex((each) => each >= wanted)] ?? x.at(-1);
  return x.length ? view.spans.map(([first, last]) => ({ x0: at(first), x1: at(last) })) : [];
}
