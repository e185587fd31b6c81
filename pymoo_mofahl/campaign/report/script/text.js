// Numbers, words and elements. Users' text goes in only as text.

function figure(value, digits = 4) {
  if (!isSet(value)) return "";
  const size = Math.abs(value);
  if (size >= 10 ** (digits - 1) && size < 1e15 && (size < 1e7 || digits > 7)) return String(Math.round(value));
  const rounded = Number(value.toPrecision(digits));
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("+", "") : String(rounded);
}

function shown(column, row) {
  const value = column.values[row];
  if (!isSet(value)) return "\u2013";
  if (column.labels) return column.labels[value];
  if (!column.errors) return figure(value, column.digits);
  const error = isSet(column.errors[row]) ? ` \u00b1 ${figure(column.errors[row], 2)}` : " (measured)";
  return figure(value, column.digits) + error + (column.aside[row] ? "*" : "");
}

const beside = (column, row) => (column.measured ? ` (${column.measured[row]})` : "");
const heading = (column) => column.title + (column.errors ? ", fitted" : "");

// Plotly reads a few HTML tags in its labels.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
// Long names tend to differ at their ends, where the unit is too.
const short = (text, n) => (text.length > n ? `${text.slice(0, n - 1 - (n >> 1))}\u2026${text.slice(-(n >> 1))}` : text);
// Each gets as many letters as it takes to tell them all apart.
function distinct(texts, n) {
  while (new Set(texts.map((text) => short(text, n))).size < new Set(texts).size) n += 2;
  return texts.map((text) => plain(short(text, n)));
}
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const isRuledOut = (row) => isCandidate.has(row) && !view.remaining.has(row);
const stateOf = (row) => (view.front.has(row) ? "on the front" : isRuledOut(row) ? "ruled out by your limits" : STATES[data.state[row]]);

function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function fill(table, head, body) {
  const focused = table.contains(document.activeElement) && document.activeElement.dataset.key;
  table.replaceChildren(make("thead", {}, make("tr", {}, ...head)), make("tbody", {}, ...body));
  if (focused) table.querySelector(`[data-key="${focused}"]`)?.focus();
}

const th = (text, className = "") => make("th", { className }, text);
const td = (text, className = "") => make("td", { className }, text);
const cell = (column, row) => td(shown(column, row), isSet(column.goal) ? "goal" : column.labels ? "words" : "");

function keyed(node, key) {
  node.dataset.key = key;
  return node;
}

function designRow(row, ...cells) {
  const node = make("tr", { className: `${row === view.picked ? "picked" : ""} ${isRuledOut(row) ? "out" : ""}`, onclick: () => pick(row) }, ...cells);
  node.setAttribute("aria-selected", row === view.picked);
  return node;
}

const trialCell = (row) =>
  td(keyed(make("button", { type: "button", ariaLabel: `Pick ${NOUN} ${data.trial[row]}` }, String(data.trial[row])), `pick-${row}`));
