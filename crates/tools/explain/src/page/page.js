// Draws the data of page/mod.rs. Only the rows in view exist in the document, so
// the size of the function does not matter. Text from the input is only ever set as text.
"use strict";

const ROW_HEIGHT = 18;
const SPARE_ROWS = 12;
const RANGES_LEFT = 180;
const PRESSURE_WIDTH = 56;
const SPILLS_LISTED = 1000;
const STACK_COLOUR = "#c9cdd6";
const OUTCOME_COLOURS = { free: "#a9cfae", exact: "#8e63c9", spilled: "#d6453d" };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const scroller = byId("scroller");
const view = { side: 0, class: 0, colouring: "register", pinned: null, pointed: null, target: null };
// The bars of the ranges column, and the width of a lane.
let chart = { bars: [], laneWidth: 0 };

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const faint = (text) => element("span", "faint", text);
const joined = (items) => items.flatMap((item, index) => (index ? [", ", item] : [item]));
const rounded = (number) => (number >= 100 ? Math.round(number) : Number(number.toPrecision(2)));

// Colours

function placeColour(place) {
  const { register } = data.places[place];
  // The golden angle keeps neighbouring registers far apart in hue.
  return register === null ? STACK_COLOUR : `hsl(${(register * 137.5) % 360} 68% ${42 + (register % 3) * 9}%)`;
}

function outcomeColour(outcome) {
  return OUTCOME_COLOURS[outcome] ?? `hsl(${215 - (outcome % 4) * 12} 70% ${28 + ((outcome * 11) % 48)}%)`;
}

const outcomeName = (outcome) => (typeof outcome === "number" ? `layer ${outcome + 1}` : outcome);

// Rows

function valueChip(value, ...rest) {
  const chip = element("span", "", `v${value}`, ...rest);
  chip.dataset.value = value;
  return chip;
}

function placeChip(place) {
  const chip = element("span", "place", data.places[place].name);
  chip.style.borderColor = placeColour(place);
  return chip;
}

function rowLink(text, row) {
  const link = element("span", "", text);
  link.dataset.row = row;
  return link;
}

const valueList = (values) => (values.length ? ["(", ...joined(values.map((value) => valueChip(value))), ")"] : []);

function blockCell(index) {
  const { params, frequency, depth, isHeader } = data.blocks[index];
  const loop = depth ? `, ${isHeader ? "head of a loop" : "in a loop"} at depth ${depth}` : "";
  return element("div", "code", `block${index}`, faint(` ×${rounded(frequency)}${loop} `), ...valueList(params));
}

function instCell(row, side) {
  const inst = data.insts[row.inst];
  const operands = (isDef) =>
    inst.operands.flatMap(([value, def], position) =>
      def === isDef ? [valueChip(value, ":", placeChip(side.operands[row.inst][position]))] : []);
  const [defs, uses] = [operands(true), operands(false)];
  const cell = element("div", "code", ...joined(defs), faint(`${defs.length ? " = " : ""}${inst.kind} `), ...joined(uses));
  if (inst.kind === "branch") {
    const edges = data.blocks[row.block].edges.map(([target, args]) =>
      element("span", "", rowLink(`block${target}`, data.blocks[target].row), ...valueList(args)));
    cell.append(faint(uses.length ? " → " : "→ "), ...joined(edges));
  }
  return cell;
}

function editCell(edit) {
  if (!edit) return element("div", "code");
  const [kind, value, from, to] = edit;
  const carried = value === null ? faint("unused") : valueChip(value);
  return element("div", `code edit ${kind}`, faint(`${kind} `), carried, " ", placeChip(from), " → ", placeChip(to));
}

function pressureCell(inst) {
  const { points, peak } = data.classes[view.class];
  const [pressure, capacity] = points[inst];
  const cell = element("div", pressure > capacity ? "pressure over" : "pressure", `${pressure}/${capacity}`);
  const scaled = (count) => `${(count / peak) * PRESSURE_WIDTH}px`;
  const [held, excess, limit] = ["held", "excess", "capacity"].map((name) => element("i", name));
  held.style.width = scaled(Math.min(pressure, capacity));
  excess.style.width = scaled(Math.max(pressure - capacity, 0));
  excess.style.left = limit.style.left = scaled(capacity);
  cell.prepend(held, excess, limit);
  return cell;
}

function rowElement(index) {
  const row = data.rows[index];
  const [isInst, isEdit] = ["inst" in row, "edits" in row];
  const loops = element("div", "loops");
  loops.style.backgroundSize = `${data.blocks[row.block].depth * 4}px 100%`;
  const code = data.sides.map((side, which) =>
    isInst ? instCell(row, side) : isEdit ? editCell(row.edits[which]) : blockCell(row.block));
  for (const cell of code) cell.title = cell.textContent;
  const number = element("div", "number", isInst ? row.inst : "");
  const pressure = isInst ? pressureCell(row.inst) : element("div");
  const made = element("div", "row", loops, number, pressure, element("div"), ...code);
  made.classList.toggle("block", !isInst && !isEdit);
  made.classList.toggle("target", index === view.target);
  return made;
}

// Live ranges. A bar's ends are in half rows, since a value is born in the middle of one.

function barsToShow() {
  const ofClass = ([value]) => data.values[value].class === view.class;
  const stays = data.sides[view.side].stays.filter(ofClass).map(([value, from, to, place]) => {
    const { register, name } = data.places[place];
    const [inRegister, byLayer] = [register !== null, view.colouring === "layer"];
    const colour = byLayer && inRegister ? OUTCOME_COLOURS.free : placeColour(place);
    return { value, from, to, colour, depth: inRegister ? 1 : 0, title: `v${value} in ${name}` };
  });
  const pieces = view.colouring === "layer" ? data.pieces.filter(ofClass) : [];
  const decided = pieces.map(([value, from, to, outcome]) =>
    ({ value, from, to, colour: outcomeColour(outcome), depth: 2, title: `v${value}: ${outcomeName(outcome)}` }));
  return stays.concat(decided).sort((a, b) => a.depth - b.depth);
}

// Gives each value the first lane that is free from its first bar to its last.
function assignLanes(bars) {
  const spans = new Map();
  for (const { value, from, to } of bars) {
    const span = spans.get(value) ?? { from, to };
    spans.set(value, { from: Math.min(span.from, from), to: Math.max(span.to, to) });
  }
  const ends = [];
  for (const span of [...spans.values()].sort((a, b) => a.from - b.from || b.to - a.to)) {
    const free = ends.findIndex((end) => end < span.from);
    span.lane = free < 0 ? ends.length : free;
    ends[span.lane] = span.to;
  }
  for (const bar of bars) bar.lane = spans.get(bar.value).lane;
  return ends.length;
}

function barElement(bar, firstRow) {
  const make = (tag) => document.createElementNS(byId("ranges").namespaceURI, tag);
  const [rect, title] = [make("rect"), make("title")];
  const [x, y] = [bar.lane * chart.laneWidth, (bar.from / 2 - firstRow) * ROW_HEIGHT];
  const height = Math.max(((bar.to - bar.from) / 2) * ROW_HEIGHT, 4);
  const attributes = { x, y, height, width: chart.laneWidth - 1, fill: bar.colour, "data-value": bar.value };
  for (const [name, value] of Object.entries(attributes)) rect.setAttribute(name, value);
  title.textContent = bar.title;
  rect.append(title);
  return rect;
}

// Drawing

function drawRows() {
  const first = Math.max(Math.floor(scroller.scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0);
  const count = Math.min(Math.ceil(scroller.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS, data.rows.length - first);
  const visible = chart.bars.filter((bar) => bar.to >= 2 * first && bar.from <= 2 * (first + count));
  byId("rows").replaceChildren(...Array.from({ length: count }, (_, offset) => rowElement(first + offset)));
  byId("ranges").replaceChildren();
  for (const bar of visible) byId("ranges").append(barElement(bar, first));
  byId("rows").style.top = byId("ranges").style.top = `${first * ROW_HEIGHT}px`;
  byId("ranges").style.height = `${count * ROW_HEIGHT}px`;
  drawOverview();
  highlight();
}

function drawOverview() {
  const canvas = byId("overview");
  const [width, height] = [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight];
  const pen = canvas.getContext("2d");
  const paint = (colour, ...box) => {
    pen.fillStyle = colour;
    pen.fillRect(...box);
  };
  const { points, peak } = data.classes[view.class];
  const [unit, scale] = [(width - 16) / peak, height / data.rows.length];
  let [held, demand] = [0, 0];
  for (let y = 0; y < height; y++) {
    const rows = data.rows.slice(Math.floor(y / scale), Math.floor((y + 1) / scale) + 1);
    // A band that holds no instruction repeats the one above.
    if (rows.some((row) => "inst" in row)) [held, demand] = [0, 0];
    let depth = 0;
    for (const row of rows) {
      const [pressure, capacity] = points[row.inst] ?? [0, 0];
      depth = Math.max(depth, data.blocks[row.block].depth);
      held = Math.max(held, Math.min(pressure, capacity));
      demand = Math.max(demand, pressure);
    }
    paint("#4a7fd1", 0, y, Math.min(depth * 3, 12), 1);
    paint(OUTCOME_COLOURS.spilled, 14, y, demand * unit, 1);
    paint("#c3c9d4", 14, y, held * unit, 1);
  }
  const toPixels = scale / ROW_HEIGHT;
  pen.strokeRect(0.5, scroller.scrollTop * toPixels, width - 1, Math.max(scroller.clientHeight * toPixels, 3));
}

function drawLegend() {
  const isShown = ({ register, class: which }) => register !== null && which === view.class;
  const registers = [...data.places.keys()].filter((place) => isShown(data.places[place]));
  registers.sort((a, b) => data.places[a].register - data.places[b].register);
  const outcomes = [...new Set(["free", ...data.pieces.map((piece) => piece[3])])];
  outcomes.sort((a, b) => outcomeName(a).localeCompare(outcomeName(b), "en", { numeric: true }));
  const keys = view.colouring === "layer"
    ? outcomes.map((outcome) => [outcomeName(outcome), outcomeColour(outcome)])
    : registers.map((place) => [data.places[place].name, placeColour(place)]);
  byId("legend").replaceChildren(...[...keys, ["stack", STACK_COLOUR]].map(([name, colour]) => {
    const key = element("span", "", name);
    key.style.borderColor = colour;
    return key;
  }));
}

function drawChart() {
  const bars = barsToShow();
  const lanes = assignLanes(bars);
  chart = { bars, laneWidth: Math.max(2, Math.min(10, Math.floor(scroller.clientWidth / 5 / lanes))) };
  scroller.style.setProperty("--ranges-width", `${Math.max(lanes * chart.laneWidth + 6, 90)}px`);
  drawLegend();
  drawRows();
}

// Pointing and going

function highlight() {
  const value = view.pointed ?? view.pinned;
  for (const lit of document.querySelectorAll(".lit")) lit.classList.remove("lit");
  for (const mention of document.querySelectorAll(`[data-value="${value}"]`)) mention.classList.add("lit");
  byId("ranges").classList.toggle("focused", value !== null);
}

function describe() {
  const value = view.pointed ?? view.pinned;
  const paragraph = (...children) => element("p", "", ...children);
  if (value === null) {
    byId("details").replaceChildren(element("h2", "", "Values"), paragraph(faint("Point at a value to follow it. Click to keep it.")));
    return;
  }
  const { row, cost, reasons } = data.values[value];
  const places = data.sides.map((side) => {
    const used = new Set(side.stays.filter((stay) => stay[0] === value).map((stay) => stay[3]));
    return paragraph(faint(`${side.name}: `), ...(used.size ? joined([...used].map(placeChip)) : ["no place of its own"]));
  });
  const why = reasons.map(([at, text]) => paragraph(rowLink(text, at)));
  byId("details").replaceChildren(element("h2", "", `v${value}, `, rowLink("go to its definition", row)), ...places, paragraph(cost ?? ""), ...why);
}

function goTo(row) {
  view.target = row;
  scroller.scrollTop = row * ROW_HEIGHT - scroller.clientHeight / 4;
  drawRows();
}

function pin(value) {
  view.pinned = value;
  if (value !== null && data.values[value].class !== view.class) {
    byId("class").selectedIndex = view.class = data.values[value].class;
    drawChart();
  }
  highlight();
  describe();
}

function find(query) {
  const [, prefix, digits] = /^(v|block|)(\d+)$/.exec(query.trim()) ?? [];
  const row = { v: data.values, block: data.blocks, "": data.insts }[prefix]?.[Number(digits)]?.row;
  if (row !== undefined && prefix === "v") pin(Number(digits));
  if (row !== undefined) goTo(row);
  return row !== undefined;
}

function listen() {
  const valueAt = (event) => {
    const value = event.target.closest("[data-value]")?.dataset.value;
    return value === undefined ? null : Number(value);
  };
  document.addEventListener("mouseover", (event) => {
    if (valueAt(event) === view.pointed) return;
    view.pointed = valueAt(event);
    highlight();
    describe();
  });
  document.addEventListener("click", (event) => {
    const [value, row] = [valueAt(event), event.target.closest("[data-row]")?.dataset.row];
    if (value !== null) pin(value === view.pinned ? null : value);
    if (row !== undefined) goTo(Number(row));
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && pin(null));
  byId("overview").onclick = (event) => goTo(Math.floor((event.offsetY / event.target.clientHeight) * data.rows.length));
  for (const select of document.querySelectorAll("select")) {
    select.onchange = () => {
      // Backtracking has no layers.
      view.side = byId("side").selectedIndex;
      byId("colouring").disabled = view.side > 0;
      view.colouring = view.side > 0 ? "register" : byId("colouring").value;
      view.class = byId("class").selectedIndex;
      drawChart();
    };
  }
  byId("find").oninput = () => byId("find").setCustomValidity("");
  byId("controls").onsubmit = (event) => {
    event.preventDefault();
    if (!find(byId("find").value)) byId("find").setCustomValidity("No such value, block or instruction.");
    byId("find").reportValidity();
  };
  let visited = 0;
  byId("hottest").onclick = () => goTo(data.blocks[data.hottest[visited++ % data.hottest.length]].row);
  scroller.onscroll = drawRows;
  window.onresize = drawChart;
  window.onhashchange = () => find(location.hash.slice(1));
}

function start() {
  document.title = `${data.name} – strata explain`;
  byId("name").textContent = data.name;
  byId("size").textContent = data.size;
  byId("totals").append(...data.totals.map((cells, row) =>
    element("tr", "", ...cells.map((cell, column) => element(row && column ? "td" : "th", "", cell)))));
  byId("side").append(...data.sides.map((side) => new Option(side.name)));
  byId("class").append(...data.classes.map((each) => new Option(each.name)));
  const headings = ["", "", "live / room", "live ranges"].map((text) => element("div", "", text));
  byId("headings").append(...headings, ...data.sides.map((side) => element("div", "code", side.name)));
  for (const value of data.spilled.slice(0, SPILLS_LISTED)) {
    byId("spills").append(rowLink(valueChip(value), data.values[value].reasons[0][0]));
  }
  const unlisted = data.spilled.length - SPILLS_LISTED;
  if (unlisted > 0 || data.spilled.length === 0) byId("spills").append(faint(unlisted > 0 ? `and ${unlisted} more` : "none"));
  scroller.style.setProperty("--ranges-left", `${RANGES_LEFT}px`);
  byId("sheet").style.height = `${data.rows.length * ROW_HEIGHT}px`;
  listen();
  drawChart();
  describe();
  find(location.hash.slice(1));
}

start();
