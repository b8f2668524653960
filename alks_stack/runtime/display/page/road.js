// The bird's-eye view, from a camera above and behind. Points are [x, y, z] in base_link.
const CAMERA = { back: 27, height: 17, pitch: 0.43, focal: 1.25 };
const DASH = { period: 12, length: 4 };
const CAR_BODY = ["car", "unknown"];

function projector(canvas) {
  const [sin, cos] = [Math.sin(CAMERA.pitch), Math.cos(CAMERA.pitch)];
  const focal = CAMERA.focal * canvas.height;
  return ([x, y, z = 0]) => {
    const [ahead, below] = [x + CAMERA.back, CAMERA.height - z];
    const depth = Math.max(ahead * cos + below * sin, 1);
    return [
      canvas.width / 2 - (focal * y) / depth,
      canvas.height * 0.6 + (focal * (below * cos - ahead * sin)) / depth,
    ];
  };
}

const mix = (a, b, share) => a.map((value, i) => value + (b[i] - value) * share);

function along(points, stations, s) {
  const i = Math.max(stations.findIndex((station) => station >= s), 1);
  return mix(points[i - 1], points[i], (s - stations[i - 1]) / (stations[i] - stations[i - 1]));
}

function drawLine(fill, points, width, colour) {
  const side = (offset) => points.map(([x, y]) => [x, y + offset]);
  fill([...side(width / 2), ...side(-width / 2).reverse()], colour);
}

function drawLanes(fill, { lanes, stations, phase }, tone) {
  for (const { own, driving, edges: [left, right] } of lanes) {
    const surface = [...left.points, ...[...right.points].reverse()];
    fill(surface, driving ? "#19222e" : "#101720");
    if (own && tone) fill(surface, `${tone}38`);
  }
  for (const lane of [...lanes].sort((a, b) => a.own - b.own)) {
    const colour = lane.own ? (tone ?? "#c4cedb") : "#5d6b7c";
    for (const { marking, points } of lane.edges) {
      if (marking === "solid") drawLine(fill, points, 0.2, colour);
      if (marking !== "broken") continue;
      for (let s = stations[0] + DASH.period - phase; s + DASH.length < stations.at(-1); s += DASH.period) {
        drawLine(fill, [s, s + DASH.length].map((at) => along(points, stations, at)), 0.2, colour);
      }
    }
  }
}

// Part of an outline: from `front` to `rear` as shares of its length, less `inset` at each side.
function part([frontLeft, rearLeft, rearRight, frontRight], front, rear, inset) {
  const at = (back, across) => mix(mix(frontLeft, rearLeft, back), mix(frontRight, rearRight, back), across);
  return [at(front, inset), at(rear, inset), at(rear, 1 - inset), at(front, 1 - inset)];
}

function rounded(outline) {
  const [middle, ends] = [part(outline, 0.08, 0.95, 0), part(outline, 0, 1, 0.16)];
  return [ends[0], middle[0], middle[1], ends[1], ends[2], middle[2], middle[3], ends[3]];
}

function drawSolid(fill, base, top, [low, high], [wallColour, topColour]) {
  const walls = base.map((point, i) => {
    const next = (i + 1) % base.length;
    return [[...point, low], [...base[next], low], [...top[next], high], [...top[i], high]];
  });
  for (const wall of walls) fill(wall, wallColour);
  fill(top.map((point) => [...point, high]), topColour);
}

function drawBody(fill, { kind, outline, height }, own) {
  const paint = own ? ["#9aa8b8", "#eef3f8"] : ["#4c5a6b", "#8595a8"];
  if (kind === "pedestrian" || kind === "bicycle") paint.splice(0, 2, "#b07f10", "#ffc83d");
  const body = rounded(outline);
  fill(rounded(part(outline, -0.03, 1.06, -0.1)), "#0008");
  if (!CAR_BODY.includes(kind) || height > 2.2) {
    drawSolid(fill, body, body, [0.1, Math.max(height, 0.2)], paint);
    return;
  }
  drawSolid(fill, body, body, [0.15, height * 0.58], paint);
  const [glass, roof] = [part(outline, 0.24, 0.9, 0.06), part(outline, 0.4, 0.76, 0.16)];
  drawSolid(fill, rounded(glass), rounded(roof), [height * 0.58, height], ["#121a24", paint[1]]);
}

// `tone` colours our own lane while the system drives. Without a scene the view is empty.
export function drawRoad(canvas, scene, vehicle, tone) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.clearRect(0, 0, width, height);
  if (!scene) return;
  const project = projector(canvas);
  const fill = (points, colour) => {
    pen.beginPath();
    for (const point of points) pen.lineTo(...project(point));
    pen.fillStyle = colour;
    pen.fill();
  };
  drawLanes(fill, scene, tone);
  const distance = ({ outline }) => {
    const [x, y] = mix(outline[0], outline[2], 0.5);
    return Math.hypot(x + CAMERA.back, y);
  };
  const inView = scene.tracks.filter(({ outline }) => outline.some(([x]) => x > -CAMERA.back));
  for (const body of [...inView, vehicle].sort((a, b) => distance(b) - distance(a))) {
    drawBody(fill, body, body === vehicle);
  }
}
