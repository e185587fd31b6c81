// Which variables matter, and how.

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
