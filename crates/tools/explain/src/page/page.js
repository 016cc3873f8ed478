// Draws the page and answers the reader. Only the rows in view exist in the document, so the
// size of the function does not matter.

const SPARE_ROWS = 12;
const SPILLS_LISTED = 1000;
// In pixels: the columns for loops and pressure, the one for numbers, and each cell's padding.
const [LANES_LEFT, NUMBER_WIDTH, CELL_PADDING] = [100, 44, 12];
// A window too narrow for this many characters of code scrolls sideways.
const LEAST_CHARACTERS = 64;

const faint = (text) => element("span", "faint", text);
const joined = (items) => items.flatMap((item, index) => (index ? [", ", item] : [item]));
const rowLink = (text, row) => partElement({ text, row });

function rowsInView() {
  const last = rowAt(scroller.scrollTop + scroller.clientHeight);
  return [Math.max(rowAt(scroller.scrollTop) - SPARE_ROWS, 0), Math.min(last + SPARE_ROWS, data.rows.length)];
}

function drawRows() {
  const [first, end] = rowsInView();
  byId("rows").replaceChildren(...Array.from({ length: end - first }, (_, offset) => rowElement(first + offset)));
  byId("rows").style.top = `${sheet.tops[first]}px`;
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
  const [unit, scale] = [(width - 16) / peak, height / sheet.tops.at(-1)];
  let [held, demand] = [0, 0];
  for (let y = 0; y < height; y++) {
    const rows = data.rows.slice(rowAt(y / scale), rowAt((y + 1) / scale) + 1);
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
  pen.strokeRect(0.5, scroller.scrollTop * scale, width - 1, Math.max(scroller.clientHeight * scale, 3));
}

function drawLegend() {
  const outcomes = [...new Set(["free", ...data.intervals.map((interval) => interval[3])])];
  outcomes.sort((a, b) => outcomeName(a).localeCompare(outcomeName(b), "en", { numeric: true }));
  byId("legend").replaceChildren(...(view.colouring === "layer" ? outcomes : []).map((outcome) => {
    const key = element("span", "", outcomeName(outcome));
    key.style.borderColor = outcomeColour(outcome);
    return key;
  }));
}

function drawHeadings() {
  const lanes = element("div", "lanes", chart.names.map((name) => element("span", "", name)));
  const sides = data.sides.map((side) => element("div", "code", side.name));
  byId("headings").replaceChildren(element("div"), element("div", "", "live / room"), lanes, element("div"),
    element("div", "code", "instruction"), ...sides);
}

function drawSheet() {
  const top = sheet.widths.length ? rowAt(scroller.scrollTop) : 0;
  const lanes = chart.names.length * LANE_WIDTH;
  const fixed = LANES_LEFT + lanes + NUMBER_WIDTH + (1 + data.sides.length) * CELL_PADDING;
  const character = byId("ruler").getBoundingClientRect().width / byId("ruler").textContent.length;
  layOut(Math.max(Math.floor((scroller.clientWidth - fixed) / character), LEAST_CHARACTERS));
  const code = sheet.widths.map((width) => width * character + CELL_PADDING);
  const columns = [20, LANES_LEFT - 20, lanes, NUMBER_WIDTH, ...code];
  const pixels = { "lanes-left": [LANES_LEFT], lanes: [lanes], lane: [LANE_WIDTH], columns, sheet: [columns.reduce((a, b) => a + b)] };
  for (const [name, sizes] of Object.entries(pixels)) {
    scroller.style.setProperty(`--${name}`, sizes.map((size) => `${size}px`).join(" "));
  }
  byId("sheet").style.height = `${sheet.tops.at(-1)}px`;
  scroller.scrollTop = sheet.tops[top];
  drawRows();
}

function drawChart() {
  chartLanes();
  drawLegend();
  drawHeadings();
  drawSheet();
}

// Pointing and going

function highlight() {
  const value = followed();
  drawBars(...rowsInView());
  for (const lit of document.querySelectorAll(".lit")) lit.classList.remove("lit");
  for (const mention of document.querySelectorAll(`[data-value="${value}"]`)) mention.classList.add("lit");
  byId("ranges").classList.toggle("focused", value !== null);
}

function describe() {
  const value = followed();
  const paragraph = (...children) => element("p", "", ...children);
  const constraint = (text) => element("span", "constraint", text);
  if (value === null) {
    byId("details").replaceChildren(element("h2", "", "Values"), paragraph(faint("Point at a value to follow it. Click to keep it.")),
      paragraph(faint("Results are left of the arrow. "), constraint("fixed"), faint(": it must be in that register. "),
        constraint("reuse"), faint(": the result overwrites an input.")));
    return;
  }
  const { row, cost, reasons } = data.values[value];
  const places = data.sides.map((side) => {
    const used = new Set(side.ranges.filter((range) => range[0] === value).map((range) => range[3]));
    return paragraph(faint(`${side.name}: `), ...(used.size ? joined([...used].map(placePart).map(partElement)) : ["no place of its own"]));
  });
  const why = reasons.map(([at, text]) => paragraph(rowLink(text, at)));
  byId("details").replaceChildren(element("h2", "", `v${value}, `, rowLink("go to its definition", row)), ...places, paragraph(cost ?? ""), ...why);
}

function goTo(row) {
  view.target = row;
  scroller.scrollTop = sheet.tops[row] - scroller.clientHeight / 4;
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
  byId("overview").onclick = (event) => goTo(rowAt((event.offsetY / event.target.clientHeight) * sheet.tops.at(-1)));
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
  window.onresize = drawSheet;
  window.onhashchange = () => find(location.hash.slice(1));
}

function listSpills() {
  const line = (tag, cells) => element("tr", "", cells.map((cell) => element(tag, "", cell)));
  const lines = data.spilled.slice(0, SPILLS_LISTED).map((value) => {
    const { counts, reasons } = data.values[value];
    const made = line("td", [`v${value}`, ...counts]);
    Object.assign(made.dataset, { value, row: reasons[0][0] });
    return made;
  });
  const unlisted = data.spilled.length - lines.length;
  const table = element("table", "", line("th", ["value", "stores", "loads", "run per call"]), lines);
  byId("spills").append(lines.length ? table : faint("none"), unlisted ? faint(`and ${unlisted} more`) : "");
}

function start() {
  document.title = `${data.name} – strata explain`;
  byId("name").textContent = data.name;
  byId("size").textContent = data.size;
  byId("totals").append(...data.totals.map((cells, row) =>
    element("tr", "", ...cells.map((cell, column) => element(row && column ? "td" : "th", "", cell)))));
  byId("side").append(...data.sides.map((side) => new Option(side.name)));
  byId("class").append(...data.classes.map((each) => new Option(each.name)));
  listSpills();
  listen();
  drawChart();
  describe();
  find(location.hash.slice(1));
}

start();
