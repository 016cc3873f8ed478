// The table. Nothing in it is cut off: a cell's words are broken into lines here, not by the
// browser, so that every row's height is known although only those in view are drawn.
// A word is a list of parts; a part has text, and may stand for a value, a place or a row.

const PRESSURE_WIDTH = 36;
// In characters. Most machine instructions fit.
const CODE_WIDTH = 29;
// The share of the operands' width that the layered side gets: it also shows the constraints.
const LAYERED_SHARE = 0.55;

// The width of each cell in characters, and the top of each row in pixels, with one for the end.
const sheet = { widths: [], tops: [0] };

const plain = (text, style) => text.split(" ").filter(Boolean).map((word) => [{ text: word, style }]);
const valuePart = (value) => ({ text: `v${value}`, value });
const placePart = (place) => ({ text: data.places[place].name, place });
const blockPart = (index) => ({ text: `block${index}`, row: data.blocks[index].row });

// Puts a comma after each item but the last. An item is a list of words.
function commas(items) {
  items.slice(0, -1).forEach((words) => words.at(-1).push({ text: "," }));
  return items.flat();
}

function withValues(head, values) {
  if (!values.length) return [[head]];
  const words = commas(values.map((value) => [[valuePart(value)]]));
  words[0].unshift(head, { text: "(" });
  words.at(-1).push({ text: ")" });
  return words;
}

function blockWords(index) {
  const { params, frequency, depth, isHeader } = data.blocks[index];
  const loop = depth ? `, ${isHeader ? "head of a loop" : "in a loop"} at depth ${depth}` : "";
  return withValues({ text: `block${index}` }, params).concat(plain(`×${rounded(frequency)}${loop}`, "faint"));
}

function operandWords(row, side) {
  const inst = data.insts[row.inst];
  const operands = (isDef) => commas(inst.operands.flatMap(([value, def, constraint], position) => {
    const place = { ...placePart(data.sides[side].operands[row.inst][position]), value };
    const word = [{ text: `v${value}:`, value }, place];
    // The constraints are the same on both sides.
    if (constraint && side === 0) word.push({ text: ` ${constraint}`, style: "constraint" });
    return def === isDef ? [[word]] : [];
  }));
  const [defs, uses] = [operands(true), operands(false)];
  return defs.concat(defs.length ? plain("←", "faint") : [], uses);
}

function edgeWords(block) {
  const edges = data.blocks[block].edges.map(([target, args]) => withValues(blockPart(target), args));
  return plain("→", "faint").concat(commas(edges));
}

// The reason gets lines of its own, unless it fits beside the edit.
function editParagraphs([kind, value, from, to, reason], width) {
  const carried = value === null ? [] : [[valuePart(value)]];
  const why = (reason ?? "").split(" ").filter(Boolean).map((word) => {
    const [, value, block, rest] = /^(?:v(\d+)|block(\d+))?(.*)$/.exec(word);
    const named = value ? [valuePart(Number(value))] : block ? [blockPart(Number(block))] : [];
    return [...named, { text: rest }].map((part) => ({ ...part, style: "reason" }));
  });
  const edit = [...plain(kind, "kind"), ...carried, [placePart(from)], ...plain("→"), [placePart(to)]];
  return why.length && wrap(edit.concat(why), width).length > 1 ? [edit, why] : [edit.concat(why)];
}

const lengthOf = (word) => word.reduce((sum, part) => sum + part.text.length, 0);

// Breaks a word that is wider than a line, such as a callee's name.
function split(word, width) {
  if (lengthOf(word) <= width) return [word];
  return word.flatMap((part) =>
    (part.text.match(new RegExp(`[^]{1,${width}}`, "gu")) ?? []).map((text) => [{ ...part, text }]));
}

// Lines after the first are indented by one character.
function wrap(words, width) {
  const lines = [[]];
  let used = 0;
  for (const word of words.flatMap((each) => split(each, width - 1))) {
    if (used && used + 1 + lengthOf(word) > width) lines.push([]);
    used = (lines.at(-1).length ? used : 0) + (used ? 1 : 0) + lengthOf(word);
    if (lines.length > 1 || lines[0].length) lines.at(-1).push({ text: " " });
    lines.at(-1).push(...word);
  }
  return lines;
}

// Each cell of a row: how many columns it spans, its style, and its lines. A branch's edges may
// get a further cell, below the others.
function cellsOf(row) {
  const { widths } = sheet;
  const widthOf = (first, span) => widths.slice(first, first + span).reduce((sum, each) => sum + each);
  const cell = (first, span, style, ...paragraphs) =>
    ({ span, style, lines: paragraphs.flatMap((words) => wrap(words, widthOf(first, span))) });
  if ("inst" in row) {
    const code = cell(0, 1, "machine", ...data.insts[row.inst].code.map((line) => plain(line)));
    const operands = data.sides.map((_, side) => operandWords(row, side));
    const edges = data.insts[row.inst].isBranch ? edgeWords(row.block) : [];
    const fits = !edges.length || wrap(operands[0].concat(edges), widths[1]).length === 1;
    if (fits) operands[0].push(...edges);
    const below = fits ? [] : [{ ...cell(0, widths.length, "", edges), isBelow: true }];
    return [code, ...operands.map((words, side) => cell(1 + side, 1, "", words)), ...below];
  }
  if (!("edits" in row)) return [cell(0, widths.length, "", blockWords(row.block))];
  return row.edits.map((edit, side) => {
    const [first, span] = side ? [side + 1, 1] : [0, 2];
    return edit ? cell(first, span, `edit ${edit[0]}`, ...editParagraphs(edit, widthOf(first, span))) : cell(first, span, "", []);
  });
}

// Shares `characters` among the columns, and finds the rows' heights.
function layOut(characters) {
  const longest = data.insts.reduce((most, { code }) => Math.max(most, ...code.map((line) => line.length)), 12);
  const code = Math.min(longest, Math.max(CODE_WIDTH, Math.floor(characters / 4)));
  const layered = Math.floor((characters - code) * (data.sides.length > 1 ? LAYERED_SHARE : 1));
  const widths = [code, layered, characters - code - layered].slice(0, 1 + data.sides.length);
  if (String(widths) === String(sheet.widths)) return;
  sheet.widths = widths;
  sheet.tops = [0];
  for (const row of data.rows) {
    const cells = cellsOf(row);
    const height = (isBelow) => Math.max(0, ...cells.map((cell) => (!cell.isBelow === !isBelow ? cell.lines.length : 0)));
    const lines = height(false) + height(true);
    sheet.tops.push(sheet.tops.at(-1) + lines * LINE_HEIGHT);
  }
}

// The row that is `y` pixels down.
function rowAt(y) {
  let [low, high] = [0, data.rows.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sheet.tops[middle] <= y) low = middle;
    else high = middle - 1;
  }
  return low;
}

function partElement({ text, style, value, place, row }) {
  if (style === undefined && value === undefined && place === undefined && row === undefined) return text;
  const made = element("span", place === undefined ? style : "place", text);
  if (place !== undefined) made.style.borderColor = placeColour(place);
  if (value !== undefined) made.dataset.value = value;
  if (row !== undefined) made.dataset.row = row;
  return made;
}

function pressureCell(inst) {
  const { points, peak } = data.classes[view.class];
  const [live, capacity] = points[inst];
  const cell = element("div", live > capacity ? "pressure over" : "pressure", `${live}/${capacity}`);
  const scaled = (count) => `${(count / peak) * PRESSURE_WIDTH}px`;
  const [held, excess, limit] = ["held", "excess", "capacity"].map((name) => element("i", name));
  held.style.width = scaled(Math.min(live, capacity));
  excess.style.width = scaled(Math.max(live - capacity, 0));
  excess.style.left = limit.style.left = scaled(capacity);
  cell.prepend(held, excess, limit);
  return cell;
}

function rowElement(index) {
  const row = data.rows[index];
  const isInst = "inst" in row;
  const loops = element("div", "loops");
  loops.style.backgroundSize = `${data.blocks[row.block].depth * 4}px 100%`;
  const cells = cellsOf(row).map(({ span, style, lines, isBelow }) => {
    const cell = element("div", `code ${style}`, lines.map((parts) => element("div", "", parts.map(partElement))));
    cell.style.gridColumn = isBelow ? `-${span + 1} / -1` : `span ${span}`;
    return cell;
  });
  const number = element("div", "number", isInst ? row.inst : "");
  const made = element("div", "row", loops, isInst ? pressureCell(row.inst) : element("div"), element("div"), number, cells);
  made.style.height = `${sheet.tops[index + 1] - sheet.tops[index]}px`;
  made.classList.toggle("block", !isInst && !("edits" in row));
  made.classList.toggle("target", index === view.target);
  return made;
}

