// The cursor of the plots, and the values under it, read back from the drawn lines.
function lineReader(path) {
  const pieces = path.getAttribute("d").split("M").slice(1).map(piece => {
    const points = piece.split(" ").map(point => point.split(",").map(Number));
    return { xs: points.map(point => point[0]), ys: points.map(point => point[1]) };
  });
  const starts = pieces.map(piece => piece.xs[0]);
  return x => {
    const { xs, ys } = pieces[indexAt(starts, x + 1)];
    if (x < xs[0] - 1 || x > xs.at(-1) + 1) return NaN;
    const i = indexAt(xs, x), next = Math.min(i + 1, xs.length - 1);
    return ys[i] + (ys[next] - ys[i]) * ((x - xs[i]) / (xs[next] - xs[i] || 1));
  };
}

for (const area of document.querySelectorAll(".player .area")) {
  const clock = clockOf(area), span = clock.end - clock.start;
  const seek = event => {
    const box = area.getBoundingClientRect();
    clock.seek(clock.start + span * (event.clientX - box.left) / box.width);
  };
  area.addEventListener("pointerdown", event => {
    area.setPointerCapture(event.pointerId);
    seek(event);
  });
  area.addEventListener("pointermove", event => event.buttons && seek(event));
  clock.watch(now => area.style.setProperty("--now", `${100 * (now - clock.start) / span}%`));
}

for (const plot of document.querySelectorAll(".player .plot")) {
  const clock = clockOf(plot), { width, height } = plot.querySelector("svg").viewBox.baseVal;
  const low = Number(plot.dataset.low), high = Number(plot.dataset.high);
  const readers = [...plot.querySelectorAll("path")].map(lineReader);
  const outputs = plot.querySelectorAll("output");
  clock.watch(now => readers.forEach((read, n) => {
    const y = read(width * (now - clock.start) / (clock.end - clock.start));
    const text = (high - (high - low) * y / height).toFixed(high - low > 8 ? 1 : 2);
    outputs[n].value = Number.isNaN(y) ? "–" : text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  }));
}
