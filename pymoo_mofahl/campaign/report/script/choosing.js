// Limits, the picked design and the pinned ones.

function frontOf(kept) {
  const cost = (c, r) => (c.goal === "min" ? c.values[r] : c.goal === "max" ? -c.values[r] : Math.abs(c.values[r] - c.goal));
  const costs = new Map(kept.map((r) => [r, goals.map((c) => cost(c, r))]));
  const order = (a, b) => costs.get(a).map((f, j) => f - costs.get(b)[j]).find((gap) => gap) || a - b;
  const front = [], beats = (a, b) => a.every((f, j) => f <= b[j]) && a.some((f, j) => f < b[j]);
  for (const row of [...kept].sort(order)) {
    const own = costs.get(row);
    if (!front.some((other) => beats(costs.get(other), own))) front.push(row);
  }
  return front;
}

function addSlider(column, side) {
  const values = candidates.map((r) => column.values[r]).filter(isSet);
  if (!values.length) return;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const title = `${heading(column)} at ${side > 0 ? "most" : "least"}`;
  const input = make("input", { type: "range", min: 0, max: 100, autocomplete: "off", ariaLabel: `Slide: ${title}` });
  const typed = make("input", { type: "text", inputMode: "decimal", autocomplete: "off" });
  const [scale, back] = column.log ? [Math.log, Math.exp] : [(v) => v, (v) => v];
  const [start, width] = [scale(low), scale(high) - scale(low)];
  const slider = { column, side, typed, key: `${side > 0 ? "most" : "least"}:${column.name}` };
  // What the box shows is the limit, to its last digit. An empty box is no limit.
  const read = () => {
    const text = typed.value.trim(), limit = text ? Number(text) : side * Infinity;
    typed.ariaInvalid = Number.isNaN(limit);
    slider.limit = Number.isNaN(limit) ? side * Infinity : limit;
    slider.isBad = Number.isNaN(limit);
    input.ariaValueText = text || "no limit";
  };
  slider.set = (text) => {
    typed.value = text;
    read();
    const place = (100 * (scale(Math.min(Math.max(slider.limit, low), high)) - start)) / (width || 1);
    input.value = text ? place : side > 0 ? 100 : 0;
  };
  input.oninput = () => {
    const isOpen = Number(input.value) === (side > 0 ? 100 : 0);
    const value = back(start + (input.value / 100) * width), isTightest = Number(input.value) === (side > 0 ? 0 : 100);
    typed.value = isOpen ? "" : isTightest ? String(side > 0 ? low : high) : figure(value, column.digits);
    read();
    tighten();
  };
  typed.oninput = () => {
    slider.set(typed.value);
    tighten();
  };
  typed.placeholder = figure(side > 0 ? high : low, column.digits);
  sliders.push(slider);
  $("sliders").append(make("div", {}, make("label", {}, title, typed), input));
}

function tighten() {
  // A design meets a limit by its full value, or by the one that the table shows.
  const meets = (value, { column, side, limit }) => side * value <= side * limit || Number(figure(value, column.digits)) === limit;
  const kept = candidates.filter((r) => sliders.every((slider) => meets(slider.column.values[r], slider)));
  view.remaining = new Set(kept);
  view.front = new Set(!anyFeasible ? [] : kept.length === candidates.length ? kept.filter((r) => data.onFront[r]) : frontOf(kept));
  Object.assign(view, { showsPicked: false, page: 0 });
  $("remaining").textContent = `${kept.length.toLocaleString("en")} of ${count(candidates.length, "design")} remain`
    + (anyFeasible ? `, ${view.front.size.toLocaleString("en")} on the front` : `; none ${SURELY}meets the problem's own limits`)
    + (sliders.some((slider) => slider.isBad) ? ". A limit is no number, and is ignored: write it as 1234.5" : "");
  refresh();
}

function turnToPicked() {
  view.page = Math.floor(Math.max(listedRows().indexOf(view.picked), 0) / PAGE_ROWS);
}

function pick(row) {
  Object.assign(view, { picked: row, showsPicked: true });
  turnToPicked();
  refresh();
}

function togglePin(row) {
  view.pinned = view.pinned.includes(row) ? view.pinned.filter((r) => r !== row) : [...view.pinned, row];
  [showPicked, showDesigns, showPinned, writeAddress].forEach((show) => show());
}

function walk(event) {
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key], x = chosen("x-axis").values;
  const isDrawn = (row) => ["x", "y"].every((name) => {
    const column = chosen(`${name}-axis`), value = column.values[row], [low, high] = $("scatter").layout[`${name}axis`].range;
    const place = column.log ? Math.log10(value) : value;
    return isSet(value) && place >= low && place <= high;
  });
  const line = ([view.front, view.remaining].map((kept) => [...kept].filter(isDrawn)).find((kept) => kept.length) ?? []).sort((a, b) => x[a] - x[b]);
  if (!step || !line.length) return;
  event.preventDefault();
  pick(line[Math.min(Math.max(line.indexOf(view.picked) + step, 0), line.length - 1)]);
}

// The address keeps the limits and the pins, so that a link shares a choice.
function writeAddress() {
  const limits = sliders.filter((s) => s.typed.value).map((s) => [s.key, s.typed.value]);
  const text = String(new URLSearchParams([...limits, ...view.pinned.map((row) => ["pin", data.trial[row]])]));
  if (text !== location.hash.slice(1) && location.protocol !== "about:") history.replaceState(null, "", `#${text}`);
}

function readAddress() {
  const found = new URLSearchParams(location.hash.slice(1));
  view.pinned = [...new Set(found.getAll("pin").map((number) => data.trial.indexOf(Number(number))))].filter((row) => row >= 0);
  sliders.forEach((slider) => slider.set(found.get(slider.key) ?? ""));
  tighten();
}

const refresh = () => [showNamed, showPicked, showDesigns, showPinned, drawScatter, drawParallel, writeAddress].forEach((show) => show());
