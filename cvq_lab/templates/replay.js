"use strict";
// Users' text reaches the page only as text nodes, so it is never read as markup.
const byId = (id) => document.getElementById(id);
const { first, outline, shapes, epochs } = JSON.parse(byId("episode").textContent);
const airport = byId("airport");
const slider = byId("slider");
const last = epochs.length - 1;
const deviating = epochs.flatMap((epoch, index) => (epoch.deviations.length ? [index] : []));
let timer = null;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// As in the pictures: smaller type first, and only then the middle cut out.
function fit(label, size, room) {
  const letters = [...label.textContent];
  const overflows = () => label.getComputedTextLength() > room;
  while (size > 9 && overflows()) label.setAttribute("font-size", --size);
  for (let half = Math.min(letters.length, room) >> 1; half > 0 && overflows(); half--) {
    label.textContent = [...letters.slice(0, half), "…", ...letters.slice(-half)].join("");
  }
}

// Each takes the fields of its class in cvq_env/drawing/shapes.py, in their order.
const painters = {
  Box(x, y, width, height, fill, edge, rx, tip) {
    const frame = edge
      ? { x: x + 1, y: y + 1, width: width - 2, height: height - 2, stroke: edge, "stroke-width": 2 }
      : { x, y, width, height };
    const box = add(airport, "rect", { ...frame, rx, fill });
    if (tip) add(box, "title", {}, tip);
  },
  Plane(x, y, size, fill) {
    const transform = `translate(${x} ${y}) scale(${size})`;
    add(airport, "polygon", { points: outline.join(" "), transform, fill });
  },
  Label(x, y, text, size, fill, bold, room) {
    const type = { "font-size": size, "font-weight": bold ? "bold" : "normal" };
    const label = add(airport, "text", { x, y, fill, ...type }, text);
    // Measuring lays the page out again, so text that cannot overflow is not measured.
    if (room && text.length * size > room) fit(label, size, room);
  },
};

function show(wanted) {
  slider.value = wanted;
  const index = slider.valueAsNumber;
  const epoch = epochs[index];
  const position = `Epoch ${epoch.index}, ${epoch.time}`;
  byId("position").textContent = position;
  slider.setAttribute("aria-valuetext", position);
  airport.replaceChildren();
  for (const number of epoch.shapes) {
    const [kind, ...fields] = shapes[number];
    painters[kind](...fields);
  }
  const list = byId("deviations");
  list.replaceChildren();
  if (epoch.trust) add(list, "li", { class: "trust" }, epoch.trust);
  for (const { airline, action, gain, paid } of epoch.deviations) {
    const item = add(list, "li", { class: "deviation" });
    add(item, "strong", {}, airline);
    item.append(` ${action} ${gain} ${paid}`);
  }
  for (const { airline, words } of epoch.refusals) {
    const item = add(list, "li", { class: "refusal" });
    add(item, "strong", {}, airline);
    item.append(` ${words}`);
  }
  if (!epoch.deviations.length) add(list, "li", {}, "No airline deviated in this epoch.");
}

function pause() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function playFrom(index) {
  show(index);
  if (index === last) return pause();
  byId("play").textContent = "Pause";
  const { deviations, refusals, trust } = epochs[index];
  const eventful = deviations.length || refusals.length || trust;
  timer = setTimeout(() => playFrom(index + 1), eventful ? 1500 : 500);
}

function go(index) {
  pause();
  if (index !== undefined) show(index);
}

const now = () => slider.valueAsNumber;
const actions = {
  back: () => go(now() - 1),
  forward: () => go(now() + 1),
  play: () => (timer === null ? playFrom(now() === last ? first : now()) : pause()),
  deviation: () => go(deviating.find((index) => index > now()) ?? deviating[0]),
};
const keys = {
  arrowleft: actions.back,
  arrowright: actions.forward,
  home: () => go(0),
  end: () => go(last),
  " ": actions.play,
  n: actions.deviation,
  p: () => go(deviating.findLast((index) => index < now()) ?? deviating.at(-1)),
};

for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
slider.addEventListener("input", () => go(now()));
document.addEventListener("keydown", (event) => {
  const action = keys[event.key.toLowerCase()];
  const pressesButton = event.key === " " && event.target instanceof HTMLButtonElement;
  if (!action || pressesButton || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
});
byId("deviation").disabled = !deviating.length;
show(first);
