// The buttons and the dialog by which an operator acts on an alarm or a stream.
"use strict";

const ACTS = {
  acknowledge: [
    "Acknowledge",
    "Tell the others that you have seen this alarm. It ends by itself once its cause is gone.",
  ],
  shelve: ["Shelve", "While shelved, alarms of this kind on this stream are recorded but sent to nobody."],
  unshelve: ["Unshelve", "Alarms of this kind are sent again, including one that is open now."],
  relearn: [
    "Relearn baseline",
    "The baseline and its limits are discarded, and an open chart alarm ends. Nothing is charted until the new baseline is complete. Do this only while the process runs as it should.",
  ],
  forget: [
    "Forget stream",
    "The stream, its baseline and its points are deleted; its alarm history stays. Should it send again, it starts afresh.",
  ],
};
const SHELVINGS = { "15m": "15 minutes", "1h": "1 hour", "8h": "8 hours", "1d": "1 day", "7d": "7 days" };

function actButton(action, stream, alarm) {
  const act = { action, monitor: stream.monitor, stream: stream.stream, kind: alarm?.kind, id: alarm?.id };
  act.about = alarm && (alarm.message ? gist(alarm.message, stream) : KINDS[alarm.kind]);
  const off = daemon.changes === "off";
  const title = off && "Changes are off until http.token_file is set.";
  return h(
    action === "acknowledge" ? "button.primary" : "button",
    { "data-act": JSON.stringify(act), disabled: off, title },
    ACTS[action][0],
  );
}

function openAct({ action, about, ...target }) {
  const dialog = document.querySelector("dialog");
  const [verb, effect] = ACTS[action];
  const durations = Object.entries(SHELVINGS).map(([value, text]) =>
    h("option", { value, selected: value === "1h" }, text),
  );
  const problem = h("p.problem", { role: "alert" });
  const cancel = h("button", { type: "button" }, "Cancel");
  const confirm = h("button.primary", verb);
  const form = h(
    "form.stack",
    h("", h("h2", { id: "act-title" }, verb), h("p.quiet", streamName(target))),
    about && h("p.advice", about),
    h("p", effect),
    action === "shelve" && h("label", "For", h("select", { name: "duration" }, durations)),
    h(
      "label",
      "Note",
      h("textarea", {
        name: "note",
        maxlength: 500,
        rows: 3,
        placeholder: "Who you are, what you found, what you did",
      }),
    ),
    daemon.changes === "token" &&
      h(
        "label",
        "Token",
        h("input", { name: "token", type: "password", required: true, value: sessionStorage.token }),
      ),
    problem,
    h(".buttons", cancel, confirm),
  );
  cancel.onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const { token, ...given } = Object.fromEntries(new FormData(form));
    confirm.disabled = true;
    try {
      const headers = {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${asBytes(token)}` }),
      };
      await api(action, {}, { method: "POST", headers, body: JSON.stringify({ ...target, ...given }) });
      if (token) sessionStorage.token = token;
      dialog.close();
      if (action === "forget") location.hash = "#/";
    } catch (error) {
      const cause = error.status === 401 ? "that is not the token" : error.message;
      show(problem, error instanceof Refusal ? `✕ Refused: ${cause}.` : "✕ monitord cannot be reached.");
    }
    confirm.disabled = false;
    refresh();
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}

// A header holds bytes, and the daemon compares them with the token's UTF-8.
function asBytes(text) {
  return String.fromCharCode(...new TextEncoder().encode(text));
}
