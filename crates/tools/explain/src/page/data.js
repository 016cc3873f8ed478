// The data of page/mod.rs, what the reader has chosen to see, and the colours.
// Text from the input is only ever set as text.
"use strict";

const LINE_HEIGHT = 18;
const STACK_COLOUR = "#b9bec9";
const OUTCOME_COLOURS = { free: "#a9cfae", exact: "#8e63c9", spilled: "#d6453d" };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const scroller = byId("scroller");
const view = { side: 0, class: 0, colouring: "register", pinned: null, pointed: null, target: null };

const followed = () => view.pointed ?? view.pinned;
const rounded = (number) => (number >= 100 ? Math.round(number) : Number(number.toPrecision(2)));

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children.flat()) made.append(child);
  return made;
}

function placeColour(place) {
  const { register } = data.places[place];
  // The golden angle keeps neighbouring registers far apart in hue.
  return register === null ? STACK_COLOUR : `hsl(${(register * 137.5) % 360} 68% ${42 + (register % 3) * 9}%)`;
}

function outcomeColour(outcome) {
  return OUTCOME_COLOURS[outcome] ?? `hsl(${215 - (outcome % 4) * 12} 70% ${28 + ((outcome * 11) % 48)}%)`;
}

const outcomeName = (outcome) => (typeof outcome === "number" ? `layer ${outcome + 1}` : outcome);

