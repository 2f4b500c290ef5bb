const figures = JSON.parse(document.getElementById("figures").textContent);
const plots = [...document.querySelectorAll(".plot")];
const sharedTime = [...document.querySelectorAll(".shared-time .plot")];

const baseLayout = () => ({
  margin: { l: 72, r: 16, t: 26, b: 26, autoexpand: false },
  font: { family: "system-ui, sans-serif", size: 11, color: "#39434e" },
  hovermode: "x",
});
const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "transparent" };
const config = {
  responsive: true,
  displaylogo: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
};

// Zooming one plot in time zooms the others. `update` raises no relayout event, so this cannot loop.
function shareTime(source) {
  const [start, end] = source.layout.xaxis.range;
  for (const plot of sharedTime) {
    const range = plot.layout?.xaxis.range;
    if (range && (range[0] !== start || range[1] !== end)) {
      Plotly.update(plot, {}, { "xaxis.range": [start, end] });
    }
  }
}

async function draw() {
  for (const [index, plot] of plots.entries()) {
    const { data, layout } = figures[index];
    await Plotly.newPlot(plot, data, { ...baseLayout(), ...layout, legend: { ...legend, ...layout.legend } }, config);
    if (sharedTime.includes(plot)) plot.on("plotly_relayout", () => shareTime(plot));
  }
}
draw();
