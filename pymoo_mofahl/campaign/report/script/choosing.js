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
  const slider = { column, side };
  // What the box shows is the limit, to its last digit. An empty box is no limit.
  const read = () => {
    const text = typed.value.trim(), limit = text ? Number(text) : side * Infinity;
    typed.ariaInvalid = Number.isNaN(limit);
    slider.limit = Number.isNaN(limit) ? side * Infinity : limit;
    slider.isBad = Number.isNaN(limit);
    input.ariaValueText = text || "no limit";
  };
  slider.reset = () => {
    [typed.value, input.value] = ["", side > 0 ? 100 : 0];
    read();
  };
  input.oninput = () => {
    const isOpen = Number(input.value) === (side > 0 ? 100 : 0);
    const value = back(start + (input.value / 100) * width), isTightest = Number(input.value) === (side > 0 ? 0 : 100);
    typed.value = isOpen ? "" : isTightest ? String(side > 0 ? low : high) : figure(value, column.digits);
    read();
    tighten();
  };
  typed.oninput = () => {
    read();
    input.value = (100 * (scale(Math.min(Math.max(slider.limit, low), high)) - start)) / (width || 1);
    tighten();
  };
  typed.placeholder = figure(side > 0 ? high : low, column.digits);
  slider.reset();
  sliders.push(slider);
  $("sliders").append(make("div", {}, make("label", {}, title, typed), input));
}

function tighten() {
  const kept = candidates.filter((r) => sliders.every(({ column, side, limit }) => side * column.values[r] <= side * limit));
  view.remaining = new Set(kept);
  view.front = new Set(!anyFeasible ? [] : kept.length === candidates.length ? kept.filter((r) => data.onFront[r]) : frontOf(kept));
  Object.assign(view, { showsPicked: false, page: 0 });
  $("remaining").textContent = `${kept.length.toLocaleString("en")} of ${count(candidates.length, "design")} remain`
    + (anyFeasible ? `, ${view.front.size.toLocaleString("en")} on the front` : "; none meets the problem's own limits")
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
  [showPicked, showDesigns, showPinned].forEach((show) => show());
}

function walk(event) {
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key], x = chosen("x-axis").values;
  const line = [...(view.front.size ? view.front : view.remaining)].sort((a, b) => x[a] - x[b]);
  if (!step || !line.length) return;
  event.preventDefault();
  pick(line[Math.min(Math.max(line.indexOf(view.picked) + step, 0), line.length - 1)]);
}

const refresh = () => [showNamed, showPicked, showDesigns, showPinned, drawScatter, drawParallel].forEach((show) => show());
