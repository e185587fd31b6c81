// Connects the controls, and draws everything for the first time.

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
  sliders.forEach((slider) => slider.set(""));
  tighten();
};
addEventListener("hashchange", readAddress);
readAddress();
$("trade-off").hidden = !outputs.some((c) => c.values.some((value, r) => isSet(value) && data.state[r] !== "failed"));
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
