// A click on a data sheet, an arrow key or a link to #case-N shows one case below that sheet.
const { cases, pieces } = JSON.parse(document.getElementById("points").textContent);
const unpack = (numbers, separator) => numbers.map(n => pieces[n]).join(separator);
const points = cases.map(([number, sheet, x, y, verdict, facts, command]) => ({ number, sheet, x, y, verdict, facts, command }));
const sheetOf = point => document.querySelector(`.sheet[data-index="${point.sheet}"]`);

function pick(point) {
  const sheet = sheetOf(point), shown = sheet.nextElementSibling, badge = shown.querySelector(".badge");
  sheet.picked = point;
  sheet.style.setProperty("--x", point.x);
  sheet.style.setProperty("--y", point.y);
  sheet.classList.add("marked");
  badge.textContent = badge.dataset.verdict = point.verdict;
  shown.querySelector("b").textContent = `Case ${point.number}`;
  shown.querySelector(".muted").textContent = unpack(point.facts, ", ");
  shown.querySelector("code").textContent = unpack(point.command, " --");
  shown.hidden = false;
}

for (const sheet of document.querySelectorAll(".sheet")) {
  const own = points.filter(point => point.sheet === Number(sheet.dataset.index));
  const [columns, rows] = ["--columns", "--rows"].map(name => Number(sheet.style.getPropertyValue(name)));
  for (const map of sheet.querySelectorAll(".map")) {
    // The nearest case that ran, since those of a sample are few and small.
    const pickNearest = (among, x, y) => {
      const distance = point => Math.hypot((point.x - x) * map.clientWidth / columns, (point.y - y) * map.clientHeight / rows);
      if (among.length) pick(among.reduce((a, b) => distance(b) < distance(a) ? b : a));
    };
    map.addEventListener("click", event => {
      const box = map.getBoundingClientRect();
      pickNearest(own, (event.clientX - box.left) / box.width * columns - 0.5, (box.bottom - event.clientY) / box.height * rows - 0.5);
    });
    map.addEventListener("keydown", event => {
      const [dx, dy] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key] ?? [];
      if (dx === undefined) return;
      event.preventDefault();
      const { x, y } = sheet.picked ?? { x: 0, y: 0 };
      pickNearest(own.filter(point => !sheet.picked || (point.x - x) * dx + (point.y - y) * dy > 0), x, y);
    });
  }
}

function followLink() {
  const point = points.find(({ number }) => location.hash === `#case-${number}`);
  if (!point) return;
  pick(point);
  sheetOf(point).scrollIntoView({ block: "center" });
}
addEventListener("hashchange", followLink);
followLink();
