// The two tabs, and the switch of language.
import { startDataTab } from "./data.js";
import { $ } from "./dom.js";
import { startModelTab } from "./model.js";

function showTab() {
  const current = location.hash === "#data" ? "#data" : "#model";
  for (const link of $("#tabs").children) {
    link.ariaCurrent = link.hash === current;
    $(`${link.hash}-tab`).hidden = link.hash !== current;
  }
  for (const link of $("#languages").children) link.hash = current;
}

addEventListener("hashchange", showTab);
showTab();
startDataTab(startModelTab());
