// Results as documents, the buttons that download them, and the buttons that ask for them.
import { $, button, element, fieldsOf, words } from "./dom.js";
import { Panel, warnings } from "./panel.js";
import { ask, saveAs } from "./server.js";

export function download(panel, order) {
  panel.start(
    (control) => ask(order, control),
    (file) => {
      saveAs(file.name, Uint8Array.from(atob(file.data), (letter) => letter.charCodeAt(0)));
      return warnings(file.warnings);
    },
  );
}

export function onDownload(bar, act) {
  const panel = new Panel($(".panel", bar));
  for (const format of bar.querySelectorAll("button[value]")) {
    format.addEventListener("click", () => act(panel, format.value));
  }
}

function downloadBar(order, formats, part = "") {
  const panel = new Panel(element("div", { class: "panel" }));
  const buttons = formats.map((format) =>
    button(format, () => download(panel, { ...order, part, format })),
  );
  const row = element("div", { class: "row" }, element("span", {}, words.download), ...buttons);
  return element("div", { class: "downloads", "data-part": part }, row, panel.node);
}

export function documentView(order, view) {
  const page = element("div", { class: "denguekit" });
  page.innerHTML = view.html; // the server has escaped all that users wrote
  page.querySelectorAll("table.data").forEach((table, k) => {
    table.parentNode.after(downloadBar(order, [".csv", ".xlsx"], `table-${k + 1}`));
  });
  page.querySelectorAll("figure").forEach((figure, k) => {
    figure.append(downloadBar(order, [".png", ".svg", ".pdf"], `figure-${k + 1}`));
  });
  return [page, downloadBar(order, view.formats)];
}

// A row of buttons, each with a form of options, over one panel.
export class Actions {
  current = null;

  constructor(node, orderFor, { onError, onView = () => {} } = {}) {
    Object.assign(this, { node, orderFor, onView });
    this.panel = new Panel($(".panel", node), { onError });
    for (const tab of node.querySelectorAll("button[data-action]")) {
      tab.addEventListener("click", () => this.run(tab.dataset.action));
    }
    node.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run(this.current);
    });
  }

  run(action) {
    this.#choose(action);
    const order = this.orderFor(action, fieldsOf($(`form[data-action=${action}]`, this.node)));
    this.panel.start(
      (control) => ask(order, control),
      (view) => {
        this.onView(view);
        return documentView(order, view);
      },
    );
  }

  close() {
    this.#choose(null);
  }

  #choose(action) {
    this.current = action;
    this.panel.clear();
    for (const part of this.node.querySelectorAll("[data-action]")) {
      if (part.tagName === "FORM") part.hidden = part.dataset.action !== action;
      else part.ariaPressed = part.dataset.action === action;
    }
  }
}
