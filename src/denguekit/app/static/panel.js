// A place on the page that shows the latest of the work given to it: progress, result or error.
import { $, element, words } from "./dom.js";
import { Refusal } from "./server.js";

const QUIET_MS = 400;
// Stopping work costs the server a new process, so work that is overtaken may first run this long.
const PATIENCE_MS = 2500;

export class Panel {
  #waiting = null;
  #running = null;

  constructor(node, { onError = () => null } = {}) {
    this.node = node;
    this.onError = onError;
    this.status = element("div", { class: "status" });
    this.content = element("div", { class: "content" });
    node.append(this.status, this.content);
  }

  // `show` turns the result of `work` into nodes. While a slider moves, overtaken results are
  // worth showing too: that is `eager`.
  start(work, show, { eager = false } = {}) {
    this.outdate();
    this.#waiting = { work, show, eager };
    if (!this.#running) this.#drain();
  }

  // What is shown, or under way, no longer belongs to what is typed.
  outdate() {
    this.node.classList.add("stale");
    this.#waiting = null;
    const running = this.#running;
    if (!running || running.overtaken) return;
    running.overtaken = true;
    const left = PATIENCE_MS - (performance.now() - running.began);
    running.timers.push(setTimeout(() => running.stopper.abort(), left));
  }

  clear() {
    this.outdate();
    if (this.#running) this.#running.eager = false;
    this.content.replaceChildren();
  }

  async #drain() {
    this.node.ariaBusy = true;
    while (this.#waiting) {
      const stopper = new AbortController();
      const job = { ...this.#waiting, stopper, began: performance.now(), timers: [] };
      [this.#running, this.#waiting] = [job, null];
      await this.#do(job);
      this.#running = null;
    }
    this.node.ariaBusy = false;
  }

  async #do(job) {
    const bar = $("#working").content.firstElementChild.cloneNode(true);
    $("button", bar).addEventListener("click", () => job.stopper.abort());
    job.timers.push(setTimeout(() => this.status.replaceChildren(bar), QUIET_MS));
    const onProgress = (share) => {
      $("progress", bar).value = share;
      $("span", bar).textContent = `${Math.round(100 * share)}%`;
    };
    try {
      const result = await job.work({ signal: job.stopper.signal, onProgress });
      if (!job.overtaken || job.eager) this.content.replaceChildren(...job.show(result));
    } catch (error) {
      if (!job.overtaken) this.content.replaceChildren(this.#explained(error));
    }
    job.timers.forEach(clearTimeout);
    this.status.replaceChildren();
    if (!job.overtaken) this.node.classList.remove("stale");
  }

  #explained(error) {
    if (error.name === "AbortError") return element("p", { class: "cancelled" }, words.cancelled);
    const details = error instanceof Refusal ? error.details : { message: String(error) };
    return element(
      "div",
      { class: "error", role: "alert" },
      element("p", {}, details.place && element("b", {}, `${details.place}: `), details.message),
      details.excerpt && element("pre", {}, details.excerpt),
      !details.choices?.length && details.hint && element("p", {}, details.hint),
      this.onError(details),
    );
  }
}

export const warnings = (sentences = []) =>
  sentences.map((sentence) => element("p", { class: "caution" }, sentence));
