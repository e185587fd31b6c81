// The page's behaviour. A design is a row number in `data`. Users' text goes in only as text.
"use strict";
(() => {
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("data").textContent);
  const [ACCENT, INK, GREY, PALE] = ["#0b6bab", "#1d2329", "#8f9aa5", "#ccd3da"];
  const [PAGE_ROWS, PRINTED_COLUMNS, MOST_LINES, MOST_AXES] = [12, 8, 300, 14];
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
  const candidates = rows.filter((r) => (anyFeasible ? ["feasible"] : ["misses", "unsure"]).includes(data.state[r]));
  const isCandidate = new Set(candidates), sliders = [];
  const view = {
    picked: data.named.length ? data.named[0].row : null,
    pinned: [], zoom: [], remaining: new Set(candidates), front: new Set(),
    sortBy: goals[0], descending: goals[0].goal === "max", page: 0,
  };

  // Text.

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
  const cell = (column, row) => td(shown(column, row), isSet(column.goal) ? "goal" : "");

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

  // Charts.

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
      tickvals: column.labels.map((_, i) => i), ticktext: column.labels.map((t) => plain(short(t, 16))),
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
      points("not within the limits, or outside", rows.filter(isOut), { symbol: "circle-open", size: 6, color: "#aab3bc" }),
      points(anyFeasible ? "within the limits" : "not within the limits", [...view.remaining].filter((r) => !view.front.has(r)), { size: 6, color: GREY }),
      points("front", [...view.front], onFront),
      points("picked", isSet(view.picked) ? [view.picked] : [], { symbol: "circle-open", size: 19, color: INK, line: { width: 2 } }, { hoverinfo: "skip" }),
    ];
    const shapes = [[x, "x", "y"], [y, "y", "x"]].flatMap(([column, along, across]) =>
      [column.atLeast, column.atMost].filter((v) => isSet(v) && (!column.log || v > 0)).map((value) => ({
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
        text: plain(column.labels ? short(column.labels[value], 12) : figure(value, column.digits - 1)), font: { size: 11 }, bgcolor: "#ffffffd0",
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
        ticklabeloverflow: "allow", ticktext: axes.map((c) => (isSet(c.goal) ? `<b>${plain(short(c.title, 22))}</b>` : plain(short(c.title, 22)))),
      },
    });
    const nShown = axes.length - right.length;
    $("parallel-note").textContent = "Each line is a design that remains, from its variables to its goals (bold). "
      + `${anyFeasible ? `The front is blue, and ${NOUN}` : Noun} ${data.trial[view.picked] ?? "\u2013"} is black.`
      + (nShown < variables.length ? ` It shows ${nShown} of the ${variables.length} variables${importance.size ? ": those that matter most" : ""}.` : "")
      + (front.length + rest.length < view.remaining.size ? ` It draws ${front.length + rest.length} of ${count(view.remaining.size, "design")}.` : "");
  }

  // Tables.

  function showNamed() {
    const shownColumns = [...names.slice(0, 1), ...goals.slice(0, 8), ...limited.slice(0, anyFeasible ? Math.max(4 - goals.length, 0) : 4)];
    const shownVariables = leading(Math.max((innerWidth < 860 ? 6 : 9) - shownColumns.length, 0));
    shownColumns.push(...shownVariables);
    const withReadings = (c, row) => {
      const node = cell(c, row);
      if (c.measured) node.append(make("div", { className: "note" }, c.measured[row]));
      return node;
    };
    $("named").hidden = !data.named.length;
    fill($("named"), [th("Design", "text"), th(NOUN), ...shownColumns.map((c) => th(heading(c)))],
      data.named.map(({ row, label }) => designRow(row, td(short(label, 40) + (isRuledOut(row) ? " (ruled out)" : ""), "text"), trialCell(row), ...shownColumns.map((c) => withReadings(c, row)))));
    const left = variables.length - shownVariables.length;
    if (left) $("named").createCaption().textContent = `${count(left, "variable")} not shown here. Pick a design to see all.`;
  }

  function showPicked() {
    const row = view.picked;
    if (!isSet(row)) return $("picked").replaceChildren(make("p", { className: "note" }, "No design is picked."));
    const line = (title, text) => make("tr", {}, th(title, "text"), td(text, title ? "" : "note"));
    const lines = (c) => [line(heading(c), shown(c, row)), ...(c.measured ? [line("", c.measured[row])] : [])];
    const repeats = data.repeats[row] && `run as ${NOUN}s ${data.repeats[row].join(", ")}`;
    const hadFocus = $("picked").contains(document.activeElement);
    const button = make("button", { type: "button", id: "pin", onclick: () => togglePin(row) }, view.pinned.includes(row) ? "Unpin" : "Pin to compare");
    $("picked").replaceChildren(
      make("h3", {}, `${Noun} ${data.trial[row]}`),
      make("p", { className: "note" }, [stateOf(row), data.where[row], repeats, data.error[row]].filter(Boolean).join(" \u00b7 ")),
      button, make("table", {}, make("tbody", {}, ...columns.flatMap(lines))));
    if (hadFocus) button.focus();
  }

  function listedRows() {
    const kept = { front: view.front, remaining: view.remaining, all: new Set(rows) }[$("listed").value];
    const values = view.sortBy.values, sign = view.descending ? -1 : 1;
    const order = (a, b) => isSet(values[b]) - isSet(values[a]) || sign * (values[a] - values[b]) || a - b;
    return [...kept].sort(order);
  }

  function showDesigns() {
    const listed = listedRows(), last = Math.max(Math.ceil(listed.length / PAGE_ROWS) - 1, 0);
    view.page = Math.max(Math.min(view.page, last), 0);
    const head = [trialColumn, ...columns].map((column, place) => {
      const isKey = column === view.sortBy, arrow = isKey ? (view.descending ? " \u2193" : " \u2191") : "";
      const sort = () => {
        Object.assign(view, { descending: isKey && !view.descending, sortBy: column, page: 0 });
        showDesigns();
      };
      const node = th(keyed(make("button", { type: "button", onclick: sort }, heading(column) + arrow), `sort-${place}`));
      if (isKey) node.ariaSort = view.descending ? "descending" : "ascending";
      return node;
    });
    const page = listed.slice(view.page * PAGE_ROWS, (view.page + 1) * PAGE_ROWS);
    if (isSet(view.picked) && !listed.includes(view.picked) && view.showsPicked) page.unshift(view.picked);
    const body = page.map((row) => {
      const box = make("input", { type: "checkbox", checked: view.pinned.includes(row), ariaLabel: `Pin ${NOUN} ${data.trial[row]}` });
      box.onclick = (event) => {
        event.stopPropagation();
        togglePin(row);
      };
      return designRow(row, td(keyed(box, `pin-${row}`), "text pin"), trialCell(row), ...columns.map((c) => cell(c, row)), td(stateOf(row), "text"));
    });
    fill($("designs"), [th("pin", "text pin"), ...head, th("state", "text")], body);
    $("page-number").textContent = `${count(listed.length, "design")}, page ${view.page + 1} of ${last + 1}`;
    // A button that is really disabled would lose the keyboard's focus.
    $("previous").ariaDisabled = view.page === 0;
    $("next").ariaDisabled = view.page === last;
    $("download").textContent = `Download ${view.pinned.length ? `${view.pinned.length} pinned` : "this list"} as CSV`;
  }

  function showPinned() {
    const pinned = view.pinned;
    $("pinned").hidden = $("unpin").hidden = !pinned.length;
    $("pin-note").hidden = pinned.length > 0;
    fill($("pinned"), [th(""), ...pinned.map((row) => th(`${NOUN} ${data.trial[row]}`))],
      [make("tr", {}, th("state", "text"), ...pinned.map((row) => td(stateOf(row)))),
        ...columns.map((c) => make("tr", {}, th(heading(c), "text"), ...pinned.map((row) => cell(c, row))))]);
  }

  // On paper the list is whole, and a wide one is cut into tables of a few columns each.
  function showPrinted() {
    const listed = listedRows(), parts = [];
    const width = Math.ceil(columns.length / Math.ceil(columns.length / PRINTED_COLUMNS));
    for (let first = 0; first < columns.length; first += width) parts.push(columns.slice(first, first + width));
    parts.at(-1).push(null); // The state.
    $("printed").replaceChildren(...parts.map((part) => {
      const table = make("table");
      fill(table, [th(NOUN), ...part.map((c) => th(c ? heading(c) : "state"))],
        listed.map((row) => make("tr", {}, td(String(data.trial[row])), ...part.map((c) => (c ? cell(c, row) : td(stateOf(row)))))));
      return table;
    }));
  }

  function download() {
    // An apostrophe keeps a spreadsheet from running text as a formula.
    const quoted = (text) => `"${text.replace(/^[=+\-@\t\r']/, "'$&").replace(/"/g, '""')}"`;
    const part = (c, name, values) => ({ title: `${c.name} ${name}`, values });
    const words = (title, text) => ({ title, text });
    const all = [...variables, ...names, ...outputs.flatMap((c) => (c.means
      ? [{ ...c, values: c.means }, part(c, "n", c.n), part(c, "set aside", c.aside),
        part(c, "fitted", c.values.map((value, r) => (isSet(c.errors[r]) ? value : null))), part(c, "error", c.errors)]
      : [c]))];
    // These give way to the problem's own names, as in every table that we write.
    const unlike = (name) => (data.columns.some((c) => c.name === name) ? `${name} (2)` : name);
    all.unshift({ ...trialColumn, title: unlike(NOUN) });
    all.push(words(unlike("status"), (r) => (data.state[r] === "failed" ? "failed" : "ok")), words(unlike("state"), stateOf));
    const label = (c, code) => (c.isNumeric ? c.labels[code] : quoted(c.labels[code]));
    const value = (c, row) => (c.text ? quoted(c.text(row)) : !isSet(c.values[row]) ? "" : c.labels ? label(c, c.values[row]) : c.values[row]);
    const kept = view.pinned.length ? view.pinned : listedRows();
    const text = [all.map((c) => quoted(c.title)), ...kept.map((row) => all.map((c) => value(c, row)))].map((line) => `${line.join(",")}\n`).join("");
    const file = new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
    make("a", { href: URL.createObjectURL(file), download: "designs.csv" }).click();
  }

  // Choosing.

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

  // What matters.

  const fitted = columns.filter((c) => !c.isVariable && importance.has(c.name));
  const percent = (share) => (!isSet(share) ? "unknown" : share < 0.005 ? "< 1%" : `${Math.round(100 * share)}%`);

  function showImportance() {
    const ranked = leading(15).sort((a, b) => weight(b) - weight(a)), across = fitted;
    const body = ranked.map((v) => make("tr", {}, th(v.name, "text"), ...across.map((c) => {
      const share = importance.get(c.name)[variables.indexOf(v)], node = td(percent(share));
      node.style.setProperty("--share", `${100 * share}%`);
      return node;
    })));
    body.push(make("tr", {}, th("Trust in the fit (R\u00b2)", "text"), ...across.map((c) => td(data.trust[c.name].toFixed(2)))));
    fill($("importance"), [th("Importance of", "text"), ...across.map((c) => th(`for ${c.name}`))], body);
    const sure = goals.find((c) => importance.has(c.name));
    const shares = sure && importance.get(sure.name), top = shares && !shares.includes(null) && Math.max(...shares);
    const isClear = top && shares.filter((share) => share > top - 0.15).length === 1;
    $("importance-note").textContent = (isClear ? `${variables[shares.indexOf(top)].name} matters most for ${sure.name}. ` : "")
      + "A figure is the share of an output's variation, over the whole range, that involves the variable. "
      + "A column can pass 100%, and a small share may still decide among the best designs. "
      + "R\u00b2 says how well each result is predicted from the others; 1 is exact. "
      + (ranked.length < variables.length ? `${variables.length - ranked.length} variables that matter less are left out.` : "");
  }

  function drawCurves() {
    const output = fitted[$("effect-output").value], shares = importance.get(output.name);
    const curves = Object.entries(data.curves[output.name]).sort(([a], [b]) => shares[b] - shares[a]);
    const ends = curves.flatMap(([, [, y, e]]) => y.flatMap((value, i) => [value - e[i], value + e[i]]));
    const [low, high] = [Math.min(...ends), Math.max(...ends)], room = 0.06 * (high - low) || 1;
    $("curves").querySelectorAll(".js-plotly-plot").forEach((node) => Plotly.purge(node));
    $("curves").replaceChildren(...curves.map(() => make("div", { role: "img" })));
    curves.forEach(([j, [x, y, e]], place) => {
      const variable = variables[j], edge = (side) => y.map((value, i) => value + side * e[i]);
      const band = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
      const traces = variable.labels
        ? [{ x, y, mode: "markers", marker: { color: ACCENT, size: 8 }, error_y: { array: e, color: ACCENT, thickness: 1.2 }, hoverinfo: "y" }]
        : [{ ...band, y: edge(-1) }, { ...band, y: edge(1), fill: "tonexty", fillcolor: "rgba(11,107,171,.16)" },
          { x, y, mode: "lines", line: { color: ACCENT, width: 2 }, hoverinfo: "x+y" }];
      const node = $("curves").children[place];
      node.ariaLabel = `${output.name} against ${variable.name}`;
      draw(node, traces, {
        height: 200, margin: { l: 52, r: 10, t: 8, b: 42 }, xaxis: axis({ ...variable, values: x }, { nticks: 3 }),
        yaxis: axis({ ...output, log: false, title: short(output.title, 22) }, { range: [low - room, high + room], nticks: 5 }),
      });
    });
    const centre = data.trial[data.named[0].row];
    const others = curves.filter(([j]) => data.held[j] !== centre).map(([j]) => `; for ${variables[j].name}, as in ${NOUN} ${data.held[j]}`);
    $("curves-note").textContent = `How ${output.name} is predicted to change with one variable, while the others stay as in `
      + `${NOUN} ${centre}${others.join("")}. Bands and bars are one standard error.`;
  }

  // Setting up.

  const options = (list) => list.map((c, i) => make("option", { value: i }, short(c.title, 60)));
  for (const id of ["x-axis", "y-axis", "colour"]) {
    $(id).append(...(id === "colour" ? [make("option", { value: -1 }, "none")] : []), ...options(choices));
    $(id).onchange = id === "colour" ? drawScatter : zoomOut;
  }
  $("x-axis").value = goals.length > 1 ? 0 : choices.length - 1;
  $("y-axis").value = goals.length > 1 ? 1 : 0;
  $("colour").value = goals.length > 2 && anyFeasible ? 2 : -1;
  $("listed").value = !candidates.length ? "all" : anyFeasible && goals.length > 1 ? "front" : "remaining";
  for (const column of [...goals, ...limited]) {
    const isTarget = typeof column.goal === "number";
    if (isTarget || column.goal === "max" || isSet(column.atLeast)) addSlider(column, -1);
    if (isTarget || column.goal === "min" || isSet(column.atMost)) addSlider(column, 1);
  }
  const turn = (step) => () => {
    view.page += step;
    showDesigns();
  };
  $("previous").onclick = turn(-1);
  $("next").onclick = turn(1);
  $("near").onchange = zoomOut;
  $("listed").onchange = () => {
    view.page = 0;
    showDesigns();
  };
  $("unpin").onclick = () => {
    view.pinned = [];
    refresh();
    $("download").focus();
  };
  addEventListener("beforeprint", showPrinted);
  addEventListener("resize", showNamed);
  $("designs-note").textContent = (outputs.some((c) => c.errors) ? "A fitted value has its standard error. Pick a design to see what was measured. " : "")
    + (outputs.some((c) => c.aside?.some(Boolean)) ? "* The fit sets aside a reading of this design." : "");
  $("download").onclick = download;
  $("scatter").onkeydown = walk;
  $("reset").onclick = () => {
    sliders.forEach((slider) => slider.reset());
    tighten();
  };
  tighten();
  $("fitted").hidden = !fitted.length;
  if (fitted.length) {
    $("effect-output").append(...options(fitted));
    $("effect-output").onchange = drawCurves;
    showImportance();
    drawCurves();
  }
  $("progress").hidden = !data.progress;
  if (data.progress) {
    const [x, y] = data.progress, n = x.at(-1);
    const quarter = { type: "rect", x0: n - Math.ceil(n / 4), x1: n, y0: 0, y1: 1, yref: "paper", fillcolor: "#f3f5f7", line: { width: 0 }, layer: "below" };
    draw($("progress"), [{ x, y, mode: n > 5 ? "lines" : "lines+markers", line: { color: ACCENT, width: 2, shape: "hv" }, hoverinfo: "x+y" }], {
      height: 250, shapes: [{ ...quarter, label: { text: "last quarter", textposition: "bottom center", font: { color: GREY } } }],
      xaxis: axis({ title: "results (failures and repeats do not count)", values: x }, n < 8 ? { dtick: 1 } : {}), yaxis: axis({ title: "hypervolume", values: y }),
    });
  }
})();
