// The Model tab: text, then sliders and a run, then the analysis.
import { $, button, numeral, offer } from "./dom.js";
import { Editor } from "./editor.js";
import { Panel, warnings } from "./panel.js";
import { plots } from "./plot.js";
import { Actions, documentView, download, onDownload } from "./results.js";
import { ask, saveAs, upload } from "./server.js";
import { Sliders } from "./sliders.js";

const TYPING_PAUSE_MS = 350;

// Gives a function that tells the model as it now stands.
export function startModelTab() {
  const settings = $("#run-options");
  const editor = new Editor(textChanged);
  const sliders = new Sliders({ onMove: drawRun, onRelease: analyse });
  const reading = new Panel($("#reading-model"), { onError: unreadable });
  const opening = new Panel($("#opening"));
  const run = new Panel($("#run > .panel"));
  const analysis = new Panel($("#analysis"));
  const actions = new Actions($("#model-actions"), orderFor);
  let pause;
  let endIsTyped = false;

  function model() {
    return { text: editor.text, scenario: settings.scenario.value, values: sliders.values };
  }

  function orderFor(action, options = {}) {
    return { action, ...model(), options: { until: settings.until.value, ...options } };
  }

  function textChanged(isNew) {
    if (isNew) {
      opening.clear();
      endIsTyped = false;
      settings.scenario.value = "";
    }
    outdate();
    clearTimeout(pause);
    pause = setTimeout(read, isNew ? 0 : TYPING_PAUSE_MS);
  }

  function outdate() {
    sliders.values = {};
    for (const panel of [reading, run, analysis]) panel.outdate();
    actions.close();
    $("#sliders").inert = true;
  }

  function read() {
    const order = { action: "outline", ...model() };
    reading.start((control) => ask(order, control), showOutline);
  }

  function showOutline(outline) {
    offer(settings.scenario, outline.scenarios.map((name) => [name, name]));
    if (!endIsTyped) settings.until.value = numeral(outline.until);
    sliders.show(outline.sliders);
    $("#sliders").inert = false;
    const byInterest = [...outline.sliders].sort((a, b) => b.transmits - a.transmits);
    for (const select of document.querySelectorAll("select[name=parameter]")) {
      offer(select, byInterest.map(({ name, label }) => [name, label]));
      proposeRange(select);
    }
    drawRun();
    analyse();
    return [];
  }

  function proposeRange(select) {
    const chosen = sliders.parameters.find(({ name }) => name === select.value);
    if (!chosen) return;
    // Without a range of its own it stops short of zero, where many a model has no R0.
    const low = chosen.has_range || chosen.value <= 0 ? chosen.low : chosen.value / 4;
    select.form.low.value = numeral(low);
    select.form.high.value = numeral(chosen.high);
  }

  function unreadable({ code, line, column, message }) {
    if (code === "unknown-scenario") {
      settings.scenario.value = "";
      read();
    }
    if (!line) return null;
    editor.mark([{ line, message }], "wrong");
    return button(`→ ${line}`, () => editor.goTo(line, column));
  }

  function drawRun() {
    const order = orderFor("curves");
    analysis.outdate();
    actions.close();
    const show = (curves) => [plots(curves), ...warnings(curves.warnings)];
    run.start((control) => ask(order, control), show, { eager: true });
  }

  function analyse() {
    const order = { action: "analyze", ...model() };
    analysis.start(
      (control) => ask(order, control),
      (view) => {
        editor.mark(view.marks, "doubtful");
        const nodes = documentView(order, view);
        // The verdict and the findings open the document, and go above the plots.
        const leading = [...nodes[0].children].filter((node, k, all) =>
          all.slice(0, k + 1).every(({ tagName }) => tagName === "ASIDE"),
        );
        $("#verdict").replaceChildren(...leading);
        return nodes;
      },
    );
  }

  $("#catalogue").addEventListener("change", ({ target }) => {
    if (target.value) editor.replace(target.selectedOptions[0].dataset.text);
    target.value = "";
  });
  $("#model-file").addEventListener("change", ({ target }) => {
    const files = [...target.files];
    target.value = "";
    opening.start(
      async (control) => ask({ action: "open", upload: await upload(files, control) }, control),
      ({ text }) => {
        editor.replace(text);
        return [];
      },
    );
  });
  settings.addEventListener("submit", (event) => event.preventDefault());
  settings.scenario.addEventListener("change", () => {
    outdate();
    read();
  });
  settings.until.addEventListener("change", () => {
    endIsTyped = settings.until.value !== "";
    if (!endIsTyped) return textChanged(false);
    drawRun();
    analyse();
  });
  $("#model-actions").addEventListener("change", ({ target }) => {
    if (target.name === "parameter") proposeRange(target);
  });
  onDownload($("#model-downloads"), (panel, format) => {
    const { text, scenario, values } = model();
    // The text as typed needs no server, and is saved even with errors in it.
    if (format === ".model" && !scenario && !Object.keys(values).length) {
      saveAs("dengue_model.model", text);
    } else download(panel, { ...orderFor("convert"), format });
  });
  onDownload($("#report-downloads"), (panel, format) => {
    download(panel, { ...orderFor("report"), format });
  });
  onDownload($("#run-downloads"), (panel, format) => {
    const part = [".csv", ".xlsx"].includes(format) ? "" : "figure-1";
    download(panel, { ...orderFor("simulate"), part, format });
  });
  read();
  return model;
}
