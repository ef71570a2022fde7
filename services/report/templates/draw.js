// Draws each chart from the figure beside it. The page is as wide as A4, so nothing moves in print.
for (const holder of document.querySelectorAll("figure > script")) {
  const { data, layout } = JSON.parse(holder.textContent);
  const figure = holder.parentElement;
  const plot = figure.querySelector(".plot");
  Plotly.newPlot(plot, data, layout, { displayModeBar: false, responsive: true, showTips: false });
  for (const button of figure.querySelectorAll("button")) {
    const format = button.value;
    const size = { width: 700, height: layout.height, scale: format === "png" ? 3 : 1 };
    button.addEventListener("click", () => Plotly.downloadImage(plot, { format, filename: figure.id, ...size }));
  }
}
