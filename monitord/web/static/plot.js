// How every plot looks, and the run-length curve.
"use strict";

const PLOT_OPTIONS = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };

// plotly reads its labels as markup.
function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function theme() {
  const style = getComputedStyle(document.documentElement);
  const names = [
    "ink",
    "quiet",
    "rule",
    "wash",
    "surface",
    "trace",
    "second",
    "alarm",
    "alarm-wash",
    "caution",
  ];
  const colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
  return { ...colours, rem: parseFloat(style.fontSize), family: style.fontFamily };
}

function baseLayout(look, heightInRem) {
  const font = { family: look.family, size: 0.8 * look.rem };
  return {
    height: heightInRem * look.rem,
    font: { ...font, color: look.quiet },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: look.surface, bordercolor: look.rule, font: { ...font, color: look.ink } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
    shapes: [],
    annotations: [],
  };
}

function axis(look, more) {
  return { gridcolor: look.rule, linecolor: look.rule, zeroline: false, automargin: true, ...more };
}

function levelTitle(view) {
  return view.level_name + (view.unit ? ` (${view.unit})` : "");
}

function limitLine(look) {
  return { color: look.ink, width: look.rem / 14, dash: "dash" };
}

// The average number of points to an alarm, against where the process has moved to.
function drawCurve(element, view) {
  const { curve, arl_target: target, arl0, level_mean: usual } = view.design;
  const look = theme();
  const layout = baseLayout(look, 13);
  const top = Math.log10(Math.max(target, Math.min(arl0 ?? Infinity, 1e4 * target))) + 0.5;
  const title = (text) => ({ text, standoff: look.rem / 2, font: { size: 0.8 * look.rem } });
  layout.dragmode = false;
  layout.margin = { l: 3 * look.rem, r: look.rem / 2, t: look.rem / 2, b: 2.5 * look.rem };
  layout.xaxis = axis(look, {
    title: title(plain(levelTitle(view))),
    showgrid: false,
    showline: true,
    nticks: 6,
  });
  layout.yaxis = axis(look, {
    title: title("Points to an alarm"),
    type: "log",
    range: [-0.1, top],
    dtick: Math.ceil(top / 5),
  });
  layout.shapes.push(
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: target, y1: target, line: limitLine(look) },
    {
      type: "line",
      yref: "paper",
      y0: 0,
      y1: 1,
      x0: usual,
      x1: usual,
      line: { color: look.rule, width: 1 },
      layer: "below",
    },
  );
  layout.annotations.push({
    text: "Promise",
    xref: "paper",
    x: 1,
    y: Math.log10(target),
    yanchor: "bottom",
    showarrow: false,
    font: { color: look.ink },
  });
  const trace = {
    x: curve.map(({ level }) => level),
    y: curve.map(({ arl }) => arl),
    mode: "lines+markers",
    line: { color: look.trace, width: look.rem / 8 },
    marker: { size: look.rem / 3 },
    hoverinfo: "text",
    hovertext: curve.map(
      ({ level, arl }) => `At ${number(level, 6)}: an alarm after ${counted(arl, "point")} on average`,
    ),
  };
  return Plotly.react(element, [trace], layout, PLOT_OPTIONS);
}
