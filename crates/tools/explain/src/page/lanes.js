// The live ranges: a lane for each register, so that their number does not grow with the
// function. What room is left goes to the stack ranges of the costliest spilled values; the
// last lane is kept for whichever other value the reader follows.
// A bar's ends are in half rows, since a value is defined or read in the middle of a line.

const LANE_WIDTH = 9;
// As many lanes as fit in an eighth of a laptop's screen, unless there are more registers.
const USUAL_LANES = 20;
// Values that are cheaper than this many others are not tried for a lane of their own.
const MOST_PACKED = 2000;

// The name over each lane, and the bars.
const chart = { names: [], bars: [] };

// Gives values, in order, the first lane that is free from their first bar to their last.
function packStack(values, barsOf, lanes) {
  const [taken, laneOf] = [Array.from({ length: lanes }, () => []), new Map()];
  for (const value of values.slice(0, MOST_PACKED)) {
    const from = barsOf.get(value).reduce((least, bar) => Math.min(least, bar.from), Infinity);
    const to = barsOf.get(value).reduce((most, bar) => Math.max(most, bar.to), 0);
    const lane = taken.findIndex((spans) => spans.every((span) => span.to < from || to < span.from));
    if (lane >= 0) taken[lane].push({ from, to }), laneOf.set(value, lane);
  }
  return laneOf;
}

function groupByValue(bars) {
  const groups = new Map();
  for (const bar of bars) groups.get(bar.value)?.push(bar) ?? groups.set(bar.value, [bar]);
  return groups;
}

// The parts of `bars` that the spill phase decided on, in the colour of its decision.
function intervalBars(bars) {
  const barsOf = groupByValue(bars);
  return data.intervals.flatMap(([value, from, to, outcome]) => (barsOf.get(value) ?? [])
    .filter((bar) => bar.from < to && from < bar.to && bar.onStack === (outcome === "spilled"))
    .map((bar) => ({
      ...bar,
      from: Math.max(from, bar.from),
      to: Math.min(to, bar.to),
      colour: outcomeColour(outcome),
      title: `${bar.title}: ${outcomeName(outcome)}`,
    })));
}

function chartLanes() {
  const byLayer = view.colouring === "layer";
  const ranges = data.sides[view.side].ranges.filter(([value]) => data.values[value].class === view.class);
  const bars = ranges.map(([value, from, to, place]) => {
    const { register, name } = data.places[place];
    const colour = byLayer && register !== null ? OUTCOME_COLOURS.free : placeColour(place);
    return { value, from, to, place, colour, onStack: register === null, title: `v${value} in ${name}` };
  });
  const registers = [...new Set(bars.filter((bar) => !bar.onStack).map((bar) => bar.place))];
  registers.sort((a, b) => data.places[a].register - data.places[b].register);

  const onStack = groupByValue(bars.filter((bar) => bar.onStack));
  const costliest = [...new Set(data.spilled.filter((value) => onStack.has(value)).concat([...onStack.keys()]))];
  const laneOf = packStack(costliest, onStack, Math.max(USUAL_LANES - registers.length - 1, 0));
  const spare = new Set(laneOf.values()).size;
  for (const bar of bars) {
    bar.lane = bar.onStack ? registers.length + (laneOf.get(bar.value) ?? spare) : registers.indexOf(bar.place);
    bar.isHidden = bar.onStack && !laneOf.has(bar.value);
  }
  const stackLanes = spare + (laneOf.size < onStack.size ? 1 : 0);
  chart.names = registers.map((place) => data.places[place].name).concat(Array(stackLanes).fill("stack"));
  chart.bars = byLayer ? bars.concat(intervalBars(bars)) : bars;
}

// Draws the bars that cross rows `first` to `end`.
function drawBars(first, end) {
  const ranges = byId("ranges");
  const make = (tag) => document.createElementNS(ranges.namespaceURI, tag);
  // A gap in the middle of a line sets one value apart from the next.
  const y = (half, gap) => sheet.tops[half >> 1] - sheet.tops[first] + (half % 2 ? LINE_HEIGHT / 2 + gap : 0);
  ranges.replaceChildren();
  for (const bar of chart.bars) {
    if (bar.to < 2 * first || bar.from > 2 * end || (bar.isHidden && bar.value !== followed())) continue;
    const [rect, title] = [make("rect"), make("title")];
    const height = Math.max(y(bar.to, -1.5) - y(bar.from, 1.5), 4);
    const attributes = { x: bar.lane * LANE_WIDTH, y: y(bar.from, 1.5), height, width: LANE_WIDTH - 2, fill: bar.colour };
    for (const [name, value] of Object.entries(attributes)) rect.setAttribute(name, value);
    rect.dataset.value = bar.value;
    title.textContent = bar.title;
    rect.append(title);
    ranges.append(rect);
  }
  ranges.style.top = `${sheet.tops[first]}px`;
  ranges.style.height = `${sheet.tops[end] - sheet.tops[first]}px`;
}

