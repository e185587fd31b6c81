// The charts of the designs.

function draw(node, traces, layout) {
  const base = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: INK },
    margin: { l: 60, r: 12, t: 10, b: 46 }, showlegend: false, hovermode: "closest", dragmode: false,
  };
  const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
  return Plotly.react(node, traces, { ...base, ...layout }, config).then(() => {
    if (node.isScalable) return;
    node.isScalable = true; // So that it shrinks to the paper in print.
    const scale = () => node.querySelectorAll(".main-svg").forEach((svg) =>
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`));
    node.on("plotly_afterplot", scale);
    if (node.id === "scatter") {
      node.on("plotly_relayout", zoom);
      node.on("plotly_doubleclick", zoomOut);
    }
    node.on("plotly_click", (event) => isSet(event.points[0].customdata) && pick(event.points[0].customdata));
    scale();
  });
}

const logRange = (values) => [Math.min, Math.max].map((end) => Math.log10(end(...values.filter((v) => v > 0))));

// Plotly's own labels on a log axis are bare digits, or collide.
function logTicks([low, high], most) {
  const powers = Array.from({ length: Math.max(Math.ceil(high) - Math.floor(low) + 1, 0) }, (_, i) => Math.floor(low) + i);
  const tickvals = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]]
    .map((digits) => powers.flatMap((p) => digits.map((d) => Number(`${d}e${p}`))))
    .map((ticks) => ticks.filter((tick) => Math.log10(tick) >= low - 1e-9 && Math.log10(tick) <= high + 1e-9))
    .find((ticks, i) => ticks.length <= most || i === 3);
  const digits = Math.min(Math.max(Math.ceil(1.5 - Math.log10(high - low || 1)), 2), 15);
  const even = [0.1, 0.5, 0.9].map((share) => Number((10 ** (low + share * (high - low))).toPrecision(digits)));
  const ticks = tickvals.length < 2 ? even : sample(tickvals, most);
  return { tickvals: ticks, ticktext: ticks.map((tick) => figure(tick, 15)) };
}

// A few wild trials would squeeze the front into a corner.
function rangeNearFront(column) {
  const scale = column.log ? Math.log10 : (value) => value;
  const ends = (kept) => [Math.min, Math.max].map((end) => end(...kept.map((r) => column.values[r]).filter(isSet).map(scale)));
  const [[low, high], [first, last]] = [ends([...view.front, ...(isSet(view.picked) ? [view.picked] : [])]), ends(rows)];
  const extent = high - low;
  if (!$("near").checked || !isSet(column.goal) || view.front.size < 3 || !(extent > 0) || last - first < 2 * extent) return {};
  return { range: [Math.max(low - 0.4 * extent, first - 0.05 * extent), Math.min(high + 0.4 * extent, last + 0.05 * extent)] };
}

function axis(column, more = {}) {
  const words = column.labels && {
    tickvals: column.labels.map((_, i) => i), ticktext: distinct(column.labels, 16),
    range: [-0.5, column.labels.length - 0.5],
    ...(more.nticks && column.labels.join("  ").length > 18 && { tickangle: -45 }),
  };
  return {
    title: { text: plain(short(column.title, 44) + (column.errors ? ", fitted" : "")), standoff: 8 }, type: column.log ? "log" : "linear",
    ...(column.log && logTicks(more.range ?? logRange(column.values), more.nticks ?? 9)),
    gridcolor: "#eef1f4", zeroline: false, showline: true, linecolor: GREY, automargin: true,
    exponentformat: "e", minexponent: 6, ...words, ...more,
  };
}

const choices = [...columns.filter((c) => !c.isLabel), trialColumn];
const chosen = (id) => choices[$(id).value];

// The zoom is part of the one state, so the ticks follow it and a double-click can drop it.
function zoom(change) {
  const ranges = ["xaxis", "yaxis"].map((name) => `${name}.range[0]` in change && [0, 1].map((end) => change[`${name}.range[${end}]`]));
  if (!ranges.some(Boolean)) return;
  view.zoom = ranges.map((range, i) => range || view.zoom[i]);
  drawScatter();
}

function zoomOut() {
  view.zoom = [];
  drawScatter();
}

function absent(column) {
  const missing = rows.filter((r) => !isSet(column.values[r]) && data.state[r] !== "failed");
  const pick = missing.includes(view.picked) ? ", among them the picked one" : "";
  return missing.length ? `Not drawn, for lack of a value of ${column.name}: ${count(missing.length, "design")}${pick}. ` : "";
}

function colourBar(column, kept) {
  const scale = column.log ? Math.log10 : (value) => value, known = kept.map((r) => column.values[r]).filter(isSet);
  const { tickvals, ticktext } = column.labels ? axis(column) : column.log && known.length ? logTicks(logRange(known), 6) : {};
  return {
    color: kept.map((r) => (isSet(column.values[r]) ? scale(column.values[r]) : "#fff")),
    symbol: kept.map((r) => (isSet(column.values[r]) ? "circle" : "square")),
    colorscale: [[0, "#e3f0fa"], [1, "#05395e"]], showscale: known.length > 0,
    colorbar: {
      title: { text: plain(short(column.title, 30)), side: "right" }, thickness: 10, outlinewidth: 0,
      ...(tickvals && { tickvals: tickvals.map(scale), ticktext }),
    },
  };
}

function drawScatter() {
  const [x, y, colour] = ["x-axis", "y-axis", "colour"].map(chosen);
  const points = (name, kept, marker, more = {}) => {
    kept = kept.filter((r) => isSet(x.values[r]) && isSet(y.values[r]));
    return {
      name, mode: "markers", customdata: kept, hoverinfo: "text", showlegend: kept.length > 0,
      x: kept.map((r) => x.values[r]), y: kept.map((r) => y.values[r]),
      text: kept.map((r) => `${NOUN} ${data.trial[r]}<br>` + [x, y].map((c) => plain(`${heading(c)}: ${shown(c, r)}${beside(c, r)}`)).join("<br>")),
      marker: typeof marker === "function" ? marker(kept) : marker, ...more,
    };
  };
  const onFront = (kept) => ({
    size: view.front.size > 150 ? 6 : 10, line: { color: colour ? ACCENT : "#fff", width: 0.8 },
    ...(colour ? colourBar(colour, kept) : { color: ACCENT }),
  });
  const isOut = (r) => !view.remaining.has(r) && data.state[r] !== "failed";
  const traces = [
    points("failed", rows.filter((r) => data.state[r] === "failed"), { symbol: "x-thin", size: 7, line: { color: INK, width: 1 } }),
    points(`not ${SURELY}within the limits, or outside`, rows.filter(isOut), { symbol: "circle-open", size: 6, color: "#aab3bc" }),
    points(anyFeasible ? "within the limits" : `not ${SURELY}within the limits`, [...view.remaining].filter((r) => !view.front.has(r)), { size: 6, color: GREY }),
    points("front", [...view.front], onFront),
    points("picked", isSet(view.picked) ? [view.picked] : [], { symbol: "circle-open", size: 19, color: INK, line: { width: 2 } }, { hoverinfo: "skip" }),
  ];
  const shapes = [[x, "x", "y"], [y, "y", "x"]].flatMap(([column, along, across]) =>
    [column.atLeast, column.atMost, ...sliders.filter((s) => s.column === column).map((s) => s.limit)].filter((v) => Number.isFinite(v) && (!column.log || v > 0)).map((value) => ({
      type: "line", [`${along}0`]: value, [`${along}1`]: value, [`${across}0`]: 0, [`${across}1`]: 1,
      [`${across}ref`]: "paper", line: { color: GREY, width: 1, dash: "dash" },
    })));
  const [across, up] = [x, y].map((column, i) => (view.zoom[i] ? { range: [...view.zoom[i]] } : rangeNearFront(column)));
  draw($("scatter"), traces, {
    height: 430, xaxis: axis(x, across), yaxis: axis(y, up), shapes, showlegend: true, dragmode: "zoom",
    legend: { itemclick: false, itemdoubleclick: false, orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  });
  const spans = [x, y].filter((c) => !c.labels && c !== trialColumn).map((c) => {
    const values = [...view.front].map((r) => c.values[r]).filter(isSet);
    return values.length > 1 && `${c.name} runs from ${figure(Math.min(...values), c.digits)} to ${figure(Math.max(...values), c.digits)}`;
  }).filter(Boolean);
  $("scatter-note").textContent = (spans.length ? `Along the front, ${spans.join(", and ")}. ` : "")
    + (across.range || up.range ? "Some designs may be out of view. " : "")
    + [...new Set([x, y])].map(absent).join("") + (colour && [...view.front].some((r) => !isSet(colour.values[r])) ? `A hollow square has no ${colour.name}. ` : "")
    + (shapes.length ? "Dashed lines are limits. " : "") + "Click a design to pick it. Drag to zoom, and double-click to zoom out.";
}

function sample(list, n) {
  return list.length <= n ? list : Array.from({ length: n }, (_, i) => list[Math.floor((i * list.length) / n)]);
}

function drawParallel() {
  const right = [...goals, ...limited].slice(0, Math.max(goals.length, 6)).slice(0, 10);
  const axes = [...leading(Math.max(MOST_AXES - right.length, 4)), ...right];
  const front = sample([...view.front], MOST_LINES);
  const rest = sample([...view.remaining].filter((r) => !view.front.has(r)), MOST_LINES / 2);
  const picked = isSet(view.picked) ? [view.picked] : [];
  const annotations = [];
  const heights = axes.map((column, place) => {
    const known = [...front, ...rest, ...picked].map((r) => column.values[r]).filter(isSet);
    const [low, high] = column.labels ? [0, column.labels.length - 1] : [Math.min(...known), Math.max(...known)];
    const scale = column.log && low > 0 ? Math.log : (value) => value;
    const height = (value) => (high > low ? (scale(value) - scale(low)) / (scale(high) - scale(low)) : 0.5);
    const ticks = column.labels ? sample(column.labels.map((_, i) => i), 9) : known.length ? [...new Set([low, high])] : [];
    annotations.push(...ticks.map((value) => ({
      x: place, y: height(value), yshift: { 0: -11, 1: 11 }[height(value)] ?? 0, showarrow: false,
      text: column.labels ? distinct(column.labels, 12)[value] : figure(value, column.digits - 1), font: { size: 11 }, bgcolor: "#ffffffd0",
    })));
    return (row) => (isSet(column.values[row]) ? height(column.values[row]) : null);
  });
  const lines = (kept, color, width, size) => ({
    mode: size ? "lines+markers" : "lines", line: { color, width }, marker: { color, size }, hoverinfo: "text",
    x: kept.flatMap(() => [...axes.keys(), null]), y: kept.flatMap((r) => [...heights.map((h) => h(r)), null]),
    customdata: kept.flatMap((r) => [...axes.map(() => r), null]),
    text: kept.flatMap((r) => [...axes.map(() => `${NOUN} ${data.trial[r]}`), null]),
  });
  const faint = front.length > 60 ? "rgba(11,107,171,.25)" : "rgba(11,107,171,.55)";
  draw($("parallel"), [lines(rest, PALE, 0.8), lines(front, faint, 1), lines(picked, INK, 2.5, 7)], {
    height: 330, annotations, margin: { l: 10, r: 10, t: 10, b: 30 }, yaxis: { visible: false, range: [-0.1, 1.1] },
    xaxis: {
      tickvals: [...axes.keys()], range: [-0.4, axes.length - 0.6], gridcolor: GREY, zeroline: false, automargin: true,
      tickangle: axes.length * Math.max(...axes.map((c) => Math.min(c.title.length, 22))) * 7.5 > $("parallel").clientWidth ? -35 : 0,
      ticklabeloverflow: "allow", ticktext: distinct(axes.map((c) => c.title), 22).map((text, i) => (isSet(axes[i].goal) ? `<b>${text}</b>` : text)),
    },
  });
  const nShown = axes.length - right.length;
  $("parallel-note").textContent = "Each line is a design that remains, from its variables to its goals (bold). "
    + `${anyFeasible ? `The front is blue, and ${NOUN}` : Noun} ${data.trial[view.picked] ?? "\u2013"} is black.`
    + (nShown < variables.length ? ` It shows ${nShown} of the ${variables.length} variables${importance.size ? ": those that matter most" : ""}.` : "")
    + (front.length + rest.length < view.remaining.size ? ` It draws ${front.length + rest.length} of ${count(view.remaining.size, "design")}.` : "");
}
