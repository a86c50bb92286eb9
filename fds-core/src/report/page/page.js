// Draws the report in the element #report. Users' text is only ever appended as text nodes.
"use strict";

const report = JSON.parse(document.getElementById("report").textContent);
const $ = (id) => document.getElementById(id);

/** The property shown, and how many of its steps have been taken. */
const view = { property: 0, step: 0 };
const trace = () => report.properties[view.property]?.trace;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.filter((child) => child != null));
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

/** A sentence whose `quoted` parts are code. */
function sentence(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
}

function lanes() {
  return trace().positions.map((position) => position.process);
}

function coloured(node, process) {
  const hue = (215 + lanes().indexOf(process) * 137.5) % 360;
  node.style.setProperty("--lane", `light-dark(hsl(${hue} 70% 38%), hsl(${hue} 75% 70%))`);
  return node;
}

function drawHeader() {
  document.title = report.system;
  const states = report.states === "0" ? "" : `${BigInt(report.states).toLocaleString("en")} states`;
  $("system").append(report.system, element("small", "", states));
  report.properties.forEach((property, index) => {
    const verdict = element("span", property.verdict, property.checked ? property.verdict : "not checked");
    const button = element("button", "", property.name, " ", verdict);
    button.onclick = () => showProperty(index);
    $("properties").append(button);
  });
  report.scope.forEach(({ name, value }) => $("scope").append(element("span", "", ...sentence(`${name}: ${value}`))));
  report.warnings.forEach((text) => $("scope").append(element("div", "warning", ...sentence(`warning: ${text}`))));
  $("file").textContent = report.source.file;
}

function card(step) {
  const statement = element("code", "", step.label && element("b", "", `${step.label}: `), step.text);
  const effects = step.changes.map((change) => `${change.variable} = ${change.new}`).join(", ");
  const notes = step.notes.map((note) => element("div", "note", ...sentence(note)));
  const failure = step.failure && element("div", "failure", ...sentence(`fails: ${step.failure}`));
  const action = step.action && element("div", "effect", `action ${step.action}`);
  return element("div", "card", statement, action, effects && element("div", "effect", effects), ...notes, failure);
}

function stepRow(number, step, timed) {
  const row = element("tr", "", element("td", "number", step ? String(number) : "start"));
  if (timed) row.append(element("td", "number time", `t = ${step?.time ?? 0}`));
  for (const process of lanes()) {
    const joins = step?.arrivals.some((arrival) => arrival.process === process);
    const partner = joins ? element("div", "card", element("code", "", step.action ?? "")) : null;
    row.append(coloured(element("td", "lane", step?.process === process ? card(step) : partner), process));
  }
  row.classList.toggle("stale", step?.stale.length > 0);
  row.dataset.step = number;
  row.onclick = () => showStep(number);
  return row;
}

function drawLanes() {
  const { steps, loop_start: loopStart } = trace();
  const timed = steps.some((step) => step.time != null);
  const titles = lanes().map((process) => coloured(element("th", "lane", process), process));
  titles.forEach((title) => (title.style.width = `${100 / titles.length}%`));
  const head = element("tr", "", element("th", ""), timed ? element("th", "") : null, ...titles);
  $("lanes").replaceChildren(head);
  [null, ...steps].forEach((step, number) => {
    const row = stepRow(number, step, timed);
    row.classList.toggle("looping", loopStart != null && number > loopStart);
    $("lanes").append(row);
    if (number !== loopStart) return;
    const words = number < steps.length ? "The steps below repeat for ever" : "The system stays in this state for ever";
    const banner = element("td", "", `↻ ${words}`);
    banner.colSpan = head.children.length;
    $("lanes").append(element("tr", "loop", banner));
  });
}

const rowOf = (number) => $("lanes").querySelector(`[data-step="${number}"]`);

const box = (number) => (rowOf(number).querySelector(".card") ?? rowOf(number).firstChild).getBoundingClientRect();

/** An arrow from the write of one step to the left or right part of the read of another. */
function arrow(kind, from, to, landsLeft, caption) {
  const sheet = $("sheet").getBoundingClientRect();
  const [source, target] = [box(from), box(to)];
  const rightwards = source.left < target.left;
  const [x1, y1] = [(rightwards ? source.right : source.left) - sheet.left, source.top + 11 - sheet.top];
  const x2 = target.left - sheet.left + target.width * (landsLeft ? 0.02 : 0.7);
  const y2 = target.top - sheet.top;
  return shape(
    "g",
    { class: kind },
    shape("path", { d: `M ${x1} ${y1} Q ${x2} ${y1} ${x2} ${y2 - 7}` }),
    shape("polygon", { points: `${x2 - 5},${y2 - 8} ${x2 + 5},${y2 - 8} ${x2},${y2}` }),
    shape("text", { x: x2 + 8, y: y2 - 6 }, caption),
  );
}

function drawArrows() {
  $("arrows").replaceChildren();
  trace()?.steps.forEach((step, index) => {
    for (const read of step.stale) {
      const seenIsLeft = box(read.seen_step).left <= box(read.missed_step).left;
      $("arrows").append(arrow("seen", read.seen_step, index + 1, seenIsLeft, `saw ${read.seen}`));
      $("arrows").append(arrow("missed", read.missed_step, index + 1, !seenIsLeft, `missed ${read.missed}`));
    }
  });
}

/** The variables and positions after some steps. */
function stateAfter(count) {
  // A name has a value for each variable of that name that is in scope, the innermost last.
  const scopes = new Map(trace().variables.map(({ name, value }) => [name, [value]]));
  const positions = new Map(trace().positions.map((position) => [position.process, position]));
  for (const step of trace().steps.slice(0, count)) {
    step.dropped?.forEach((name) => scopes.get(name)?.pop());
    for (const change of step.changes) {
      const outer = scopes.get(change.variable) ?? [];
      scopes.set(change.variable, [...(change.old === "" ? outer : outer.slice(0, -1)), change.new]);
    }
    step.arrivals.forEach((position) => positions.set(position.process, position));
  }
  const values = new Map([...scopes].filter(([, all]) => all.length).map(([name, all]) => [name, all.at(-1)]));
  return { values, positions: [...positions.values()] };
}

function drawVariables(values, step) {
  $("variables").replaceChildren();
  for (const [name, value] of values) {
    const change = step?.changes.find((each) => each.variable === name);
    const old = change?.old && element("del", "", change.old);
    $("variables").append(element("code", change ? "changed" : "", `${name} = `, old, value));
  }
}

function drawSource(positions, step) {
  $("source").replaceChildren();
  report.source.lines.forEach((text, index) => {
    const line = report.source.first_line + index;
    const here = positions.filter((position) => position.line === line);
    const tags = here.map(({ process }) => coloured(element("span", "tag", process), process));
    const cells = [element("td", "here", ...tags), element("td", "number", String(line)), element("td", "", text)];
    $("source").append(element("tr", line === step?.line ? "taken" : here.length ? "occupied" : "", ...cells));
  });
  $("source").querySelector(".taken")?.scrollIntoView({ block: "nearest" });
}

function showStep(number) {
  if (!trace()) return;
  const { steps, loop_start: loopStart } = trace();
  const wraps = number === steps.length + 1 && loopStart != null;
  view.step = Math.max(0, Math.min(wraps ? loopStart + 1 : number, steps.length));
  const step = steps[view.step - 1];
  const { values, positions } = stateAfter(view.step);
  $("lanes").querySelector(".current")?.classList.remove("current");
  rowOf(view.step).classList.add("current");
  rowOf(view.step).scrollIntoView({ block: "nearest" });
  $("position").textContent = `step ${view.step} of ${steps.length}`;
  drawVariables(values, step);
  drawSource(positions, step);
}

function showProperty(index) {
  const count = report.properties.length;
  view.property = (index + count) % count;
  const property = report.properties[view.property];
  [...$("properties").children].forEach((button, at) => button.setAttribute("aria-pressed", at === view.property));
  const bound = property.bound == null ? null : `the worst case is ${property.bound}`;
  const remarks = [property.reason, property.detail, bound].filter(Boolean).join("; ");
  const verdict = property.verdict === "holds" ? "holds" : `is ${property.verdict}`;
  const lines = [`\`${property.name}\` ${verdict}${remarks && ` (${remarks})`}.`, ...(trace()?.explanation ?? [])];
  $("explanation").replaceChildren(...lines.map((line) => element("p", "", ...sentence(line))));
  $("controls").hidden = $("scroller").hidden = !trace();
  if (trace()) {
    drawLanes();
    drawArrows();
    showStep(trace().steps.length);
  } else {
    drawVariables([], null);
    drawSource([], null);
  }
}

const back = () => showStep(view.step - 1);
const forward = () => showStep(view.step + 1);
const keys = {
  ArrowLeft: back,
  ArrowUp: back,
  ArrowRight: forward,
  ArrowDown: forward,
  Home: () => showStep(0),
  End: () => showStep(Infinity),
  "[": () => showProperty(view.property - 1),
  "]": () => showProperty(view.property + 1),
};

document.addEventListener("keydown", (event) => {
  if (!Object.hasOwn(keys, event.key) || event.metaKey || event.altKey !== event.ctrlKey) return;
  event.preventDefault();
  keys[event.key]();
});
window.addEventListener("resize", drawArrows);
$("back").onclick = back;
$("forward").onclick = forward;
drawHeader();
if (report.properties.length > 0) showProperty(0);
