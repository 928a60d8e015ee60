// The view of one stream.
"use strict";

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
      show(above, streamHead(stream));
      show(below, streamFoot(stream));
      await panel.update(stream);
    },
  };
}
