// The tab for case files: dropping them, settling how they are read, and what follows from them.
import { $, button, element, fieldsOf, offer, recall, remember } from "./dom.js";
import { Panel } from "./panel.js";
import { Actions, download, onDownload } from "./results.js";
import { upload } from "./server.js";

const EXAMPLE = { upload: "", names: "jember-cases" };

export function startDataTab(typedModel) {
  const form = $("#reading");
  const uploading = new Panel($("#uploading"));
  const actions = new Actions($("#data-actions"), orderFor, { onError: choices, onView: listPlaces });
  let files;

  function orderFor(action, options = {}) {
    const model = options.model === "typed" ? typedModel() : {};
    return { action, ...model, options, upload: files.upload, reading: fieldsOf(form) };
  }

  function take(chosen, reading = {}) {
    files = chosen;
    form.reset();
    offer(form.place, []);
    for (const [name, value] of Object.entries(reading)) settle(name, value);
    $("#file-names").textContent = files.names;
    form.hidden = $("#data-results").hidden = false;
    show("cases");
  }

  function show(action) {
    remember("files", { chosen: files, reading: fieldsOf(form) });
    actions.run(action);
  }

  function settle(name, value) {
    const field = form.elements[name];
    if (!value || name === "place") return;
    if (field.type === "checkbox") field.checked = true;
    else field.value = value;
    $("details", form).open = true;
  }

  function choices(error) {
    const buttons = (error.choices ?? []).map(({ option, value }) => {
      const field = form.elements[option];
      const title = $("span", field.labels[0]).firstChild.data.trim();
      const name = [...(field.options ?? [])].find((entry) => entry.value === value)?.text ?? value;
      return button(value === true ? title : `${title}: ${name}`, () => {
        settle(option, value);
        show("cases");
      });
    });
    if (!buttons.length && /--\w/.test(error.hint)) $("details", form).open = true;
    return element("div", { class: "row choices" }, ...buttons);
  }

  function listPlaces({ places }) {
    if (places) offer(form.place, places.length > 1 ? places.map((place) => [place, place]) : []);
  }

  function receive(list) {
    const dropped = [...list];
    if (!dropped.length) return;
    location.hash = "#data";
    uploading.start(
      (control) => upload(dropped, control),
      (key) => {
        take({ upload: key, names: dropped.map((file) => file.name).join(", ") });
        return [];
      },
    );
  }

  $("#case-files").addEventListener("change", ({ target }) => {
    receive(target.files);
    target.value = "";
  });
  // Anywhere on the page, or the browser would leave it to open a file that misses the mark.
  for (const kind of ["dragover", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      if (kind === "drop") receive(event.dataTransfer.files);
    });
  }
  $("#example").addEventListener("click", () => take(EXAMPLE));
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target }) => {
    if (target.name === "place") return show(actions.current);
    form.place.value = "";
    show("cases");
  });
  onDownload($("#situation-downloads"), (panel, format) => {
    download(panel, { ...orderFor("situation"), format });
  });
  const earlier = recall("files");
  if (earlier) take(earlier.chosen, earlier.reading);
}
