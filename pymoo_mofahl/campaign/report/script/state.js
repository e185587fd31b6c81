// The page's data, and the one state of its view. A design is a row number in `data`.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const [ACCENT, INK, GREY, PALE] = ["#0b6bab", "#1d2329", "#8f9aa5", "#ccd3da"];
const [PAGE_ROWS, PRINTED_COLUMNS, PRINTED_PINS, MOST_LINES, MOST_AXES] = [12, 8, 4, 300, 14];
const STATES = data.stateWords;

const rows = data.trial.map((_, row) => row);
const variables = data.columns.filter((c) => c.isVariable);
const names = data.columns.filter((c) => c.isLabel);
const outputs = data.columns.filter((c) => !c.isVariable && !c.isLabel);
const isSet = (value) => value !== null && value !== undefined;
const goals = outputs.filter((c) => isSet(c.goal));
const limited = outputs.filter((c) => !isSet(c.goal) && (isSet(c.atLeast) || isSet(c.atMost)));
const NOUN = data.noun, Noun = NOUN[0].toUpperCase() + NOUN.slice(1);
const trialColumn = { name: NOUN, title: NOUN, values: data.trial, digits: 9 };
const columns = [...names, ...goals, ...outputs.filter((c) => !isSet(c.goal)), ...variables];
const importance = new Map(Object.entries(data.importance));
const weight = (c) => Math.max(0, ...[...importance.values()].map((s) => s[variables.indexOf(c)]));
const leading = (n) => {
  const chosen = [...variables].sort((a, b) => weight(b) - weight(a)).slice(0, n);
  return variables.filter((c) => chosen.includes(c));
};
const anyFeasible = data.state.includes("feasible");
// A noisy design near a limit is neither within it nor beyond.
const SURELY = data.state.includes("unsure") ? "surely " : "";
const candidates = rows.filter((r) => (anyFeasible ? ["feasible"] : ["misses", "unsure"]).includes(data.state[r]));
const isCandidate = new Set(candidates), sliders = [];
const view = {
  picked: data.named.length ? data.named[0].row : null,
  pinned: [], zoom: [], remaining: new Set(candidates), front: new Set(),
  sortBy: goals[0], descending: goals[0].goal === "max", page: 0,
};
