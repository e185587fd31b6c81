// The tables of the designs, on screen, on paper and as CSV.

function withReadings(column, row) {
  const node = cell(column, row);
  if (column.measured) node.append(make("div", { className: "note" }, column.measured[row]));
  return node;
}

function showNamed() {
  const shownColumns = [...names.slice(0, 1), ...goals.slice(0, 8), ...limited.slice(0, anyFeasible ? Math.max(4 - goals.length, 0) : 4)];
  const shownVariables = leading(Math.max((innerWidth < 860 ? 6 : 9) - shownColumns.length, 0));
  shownColumns.push(...shownVariables);
  $("named").hidden = !data.named.length;
  fill($("named"), [th("Design", "text"), th(NOUN), ...shownColumns.map((c) => th(heading(c)))],
    data.named.map(({ row, label }) => designRow(row, td(short(label, 40) + (isRuledOut(row) ? " (ruled out)" : ""), "text"), trialCell(row), ...shownColumns.map((c) => withReadings(c, row)))));
  const left = variables.length - shownVariables.length;
  if (left) $("named").createCaption().textContent = `${count(left, "variable")} not shown here. Pick a design to see all.`;
}

function showPicked() {
  const row = view.picked;
  if (!isSet(row)) return $("picked").replaceChildren(make("p", { className: "note" }, "No design is picked."));
  const line = (c) => make("tr", {}, th(heading(c), "text"), withReadings(c, row));
  const repeats = data.repeats[row] && `run as ${NOUN}s ${data.repeats[row].join(", ")}`;
  const hadFocus = $("picked").contains(document.activeElement);
  const button = make("button", { type: "button", id: "pin", onclick: () => togglePin(row) }, view.pinned.includes(row) ? "Unpin" : "Pin to compare");
  $("picked").replaceChildren(
    make("h3", {}, `${Noun} ${data.trial[row]}`),
    make("p", { className: "note" }, [stateOf(row), data.where[row], repeats, data.error[row]].filter(Boolean).join(" \u00b7 ")),
    button, make("table", {}, make("tbody", {}, ...columns.map(line))));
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
  sideBySide($("pinned"), pinned);
}

function sideBySide(table, pinned) {
  fill(table, [th(""), ...pinned.map((row) => th(`${NOUN} ${data.trial[row]}`))],
    [make("tr", {}, th("state", "text"), ...pinned.map((row) => td(stateOf(row)))),
      ...columns.map((c) => make("tr", {}, th(heading(c), "text"), ...pinned.map((row) => cell(c, row))))]);
  return table;
}

// On paper the list is whole, and a wide one is cut into tables of a few columns each.
function showPrinted() {
  const listed = listedRows(), parts = [];
  const width = Math.ceil(columns.length / Math.ceil(columns.length / PRINTED_COLUMNS));
  for (let first = 0; first < columns.length; first += width) parts.push(columns.slice(first, first + width));
  parts.at(-1).push(null); // The state.
  const firsts = [...view.pinned.keys()].filter((i) => i % PRINTED_PINS === 0);
  $("printed-pins").replaceChildren(...firsts.map((i) => sideBySide(make("table"), view.pinned.slice(i, i + PRINTED_PINS))));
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
