// The bird's-eye replay. The view turns with the ego, which drives to the right.
const PAINT = {
  ego: "#4d94ff", body: "#c9d1dc", pedestrian: "#ff8fa3", obstacle: "#e0925a", track: "#ffc23d",
  driving: "#333b47", shoulder: "#2a313b", other: "#20262e", marking: "#e8ecf2", path: "#4d94ff80",
  ground: "#161b22", target: "#ff5449", grid: "#ffffff14", text: "#dbe1ea", points: ["#46566b", "#3fd0c9", "#c9f5a8"],
};

function summed(differences, count, scale) {
  let total = 0;
  return Float64Array.from({ length: count }, (_, i) => (total += differences[i] ?? 0) / scale);
}

function unpacked(obj) {
  const [x, y, heading, length, width] = obj.d.map((d, n) => summed(d, obj.n, n === 2 ? 1000 : 100));
  return { ...obj, x, y, heading, length, width };
}

// An object between scene `index` and the next, or null where it is absent.
function boxAt(obj, index, share) {
  const i = index - obj.first, next = Math.min(i + 1, obj.n - 1);
  if (i < 0 || i >= obj.n) return null;
  const mix = values => values[i] + share * (values[next] - values[i]);
  const turn = obj.heading[next] - obj.heading[i];
  const heading = obj.heading[i] + share * Math.atan2(Math.sin(turn), Math.cos(turn));
  const { name, kind } = obj;
  return { name, kind, heading, x: mix(obj.x), y: mix(obj.y), length: mix(obj.length), width: mix(obj.width) };
}

function trace(pen, coordinates, scale) {
  pen.beginPath();
  for (let i = 0; i < coordinates.length; i += 2) pen.lineTo(coordinates[i] / scale, coordinates[i + 1] / scale);
}

class BirdsEye {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, pen: canvas.getContext("2d"), zoom: 1, pan: [0, 0] });
    this.times = summed(data.ms, data.ms.length, 1000);
    this.captions = summed(data.caption, data.ms.length, 1);
    this.ego = unpacked(data.ego);
    this.bodies = data.bodies.map(unpacked);
    this.tracks = data.tracks.map(unpacked);
  }

  // Draws the scene and gives its caption.
  draw(now) {
    const { canvas, pen, times, data } = this, index = indexAt(times, now + 1e-6);
    const share = Math.max((now - times[index]) / (times[index + 1] - times[index]), 0) || 0;
    const present = objects => objects.map(obj => boxAt(obj, index, share)).filter(Boolean);
    const width = canvas.clientWidth, height = canvas.clientHeight;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.fillStyle = PAINT.ground;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    this.camera = boxAt(this.ego, index, share);
    this.scale = this.zoom * Math.max(width / 130, 5.5);
    this.centre = [0.28 * width + this.pan[0] * this.scale, height / 2 + this.pan[1] * this.scale];
    this.reach = Math.hypot(width, height) / this.scale + Math.hypot(...this.pan);

    if (data.road.length) this.road(); else this.grid();
    const cloudNotes = data.clouds.map(clouds => this.cloud(clouds, now));
    this.lines(data.lines[index] ?? [], boxAt(this.ego, index, 0));
    const bodies = present(this.bodies), tracks = present(this.tracks);
    bodies.forEach(box => this.solid(box, PAINT[box.kind] ?? PAINT.body));
    this.solid(this.camera, PAINT.ego);
    tracks.forEach(box => this.outline(box));
    const [caption, targetName] = data.captions[this.captions[index]];
    const target = [...bodies, ...tracks].find(box => box.name === targetName);
    const users = bodies.filter(box => box.kind !== "obstacle"), taken = [];
    if (target) this.highlight(target, taken);
    (bodies.length - users.length > 5 ? users : bodies).forEach(box => this.label(box, taken));
    this.ruler(height);
    return [caption, cloudNotes.find(Boolean)].filter(Boolean).join(" · ");
  }

  // Makes the pen draw in metres from a pose. Differences are taken here, in doubles, because a
  // canvas holds only single floats and map coordinates can be millions of metres.
  at(x, y, heading = 0) {
    const { pen, camera, scale } = this;
    this.onScreen();
    pen.translate(...this.centre);
    pen.scale(scale, -scale);
    pen.rotate(-camera.heading);
    pen.translate(x - camera.x, y - camera.y);
    pen.rotate(heading);
  }

  onScreen() {
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }

  stroke(colour, width, dashes = []) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.setLineDash(dashes);
    this.pen.stroke();
  }

  road() {
    const { pen, camera } = this;
    const near = this.data.road.filter(piece => Math.hypot(piece.x - camera.x, piece.y - camera.y) < this.reach + 150);
    for (const piece of near) {
      this.at(piece.x, piece.y);
      for (const [kind, outline] of piece.surfaces) {
        trace(pen, outline, 100);
        pen.fillStyle = PAINT[kind];
        pen.fill();
        this.stroke(PAINT[kind], 1 / this.scale);
      }
    }
    for (const piece of near) {
      this.at(piece.x, piece.y);
      for (const [kind, width, line] of piece.markings) {
        trace(pen, line, 100);
        this.stroke(PAINT.marking, Math.max(width, 0.8 / this.scale), kind === "broken" ? [4, 8] : []);
      }
    }
  }

  // Without a map, a grid on the ground shows the motion.
  grid() {
    const { pen, camera } = this, reach = 10 * Math.ceil(this.reach / 10);
    this.at(10 * Math.round(camera.x / 10), 10 * Math.round(camera.y / 10));
    pen.beginPath();
    for (let offset = -reach; offset <= reach; offset += 10) {
      pen.moveTo(offset, -reach); pen.lineTo(offset, reach);
      pen.moveTo(-reach, offset); pen.lineTo(reach, offset);
    }
    this.stroke(PAINT.grid, 1 / this.scale);
  }

  // Draws the cloud that is nearest in time, and says so if it is not of this moment.
  cloud(clouds, now) {
    const cloud = clouds.reduce((a, b) => Math.abs(b.t - now) < Math.abs(a.t - now) ? b : a);
    cloud.points ??= new Int16Array(Uint8Array.from(atob(cloud.cm), c => c.charCodeAt(0)).buffer);
    const { pen } = this, { points } = cloud, size = (points.length < 900 ? 4 : 1.5) / this.scale;
    this.at(...cloud.pose);
    PAINT.points.forEach((colour, level) => {
      pen.fillStyle = colour;
      for (let i = 0; i < points.length; i += 3) {
        if ((points[i + 2] > 30) + (points[i + 2] > 250) !== level) continue;
        pen.fillRect(points[i] / 100 - size / 2, points[i + 1] / 100 - size / 2, size, size);
      }
    });
    return Math.abs(cloud.t - now) > 0.25 ? `points from ${cloud.t.toFixed(1)} s` : "";
  }

  lines(lines, ego) {
    this.at(ego.x, ego.y, ego.heading);
    for (const [kind, line] of lines) {
      trace(this.pen, line, 10);
      if (kind === "path") this.stroke(PAINT.path, 0.5);
      else this.stroke(PAINT.marking, 0.15, kind === "broken" ? [2, 2] : []);
    }
  }

  shape(box, margin) {
    const least = 4 / this.scale;
    const length = Math.max(box.length, least) + margin, width = Math.max(box.width, least) + margin;
    this.at(box.x, box.y, box.heading);
    this.pen.beginPath();
    this.pen.roundRect(-length / 2, -width / 2, length, width, 0.25);
  }

  solid(box, colour) {
    const { pen } = this;
    this.shape(box, 0);
    pen.fillStyle = colour;
    pen.fill();
    if (box.kind !== "car" && box.kind !== "truck") return;
    pen.fillStyle = "#10151c90";  // a windscreen, which shows where the front is
    const fromFront = box.kind === "car" ? 0.38 * box.length : 1;
    pen.fillRect(box.length / 2 - fromFront, -0.4 * box.width, 0.6, 0.8 * box.width);
  }

  outline(box) {
    this.shape(box, 3 / this.scale);
    this.stroke(PAINT.track, 1.3 / this.scale);
  }

  highlight(box, taken) {
    this.shape(box, 9 / this.scale);
    this.stroke(PAINT.target, 2.5 / this.scale);
    this.label(box, taken);
  }

  // On the side away from the ego, and left out where another label has the room.
  label(box, taken) {
    const { pen } = this;
    this.at(box.x, box.y);
    const { e, f } = pen.getTransform();
    this.onScreen();
    const [x, y] = [e / devicePixelRatio, f / devicePixelRatio], clear = box.width / 2 * this.scale + 7;
    const place = [x, y > this.centre[1] + this.scale ? y + clear + 8 : y - clear];
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", fillStyle: PAINT.text });
    Object.assign(pen, { strokeStyle: "#161b22", lineWidth: 3, lineJoin: "round" }).setLineDash([]);
    const half = pen.measureText(box.name.slice(0, 32)).width / 2;
    if (taken.some(other => Math.abs(other[0] - x) < other[2] + half && Math.abs(other[1] - place[1]) < 12)) return;
    taken.push([...place, half]);
    pen.strokeText(box.name.slice(0, 32), ...place);
    pen.fillText(box.name.slice(0, 32), ...place);
  }

  ruler(height) {
    const { pen } = this, metres = [1, 2, 5, 10, 20, 50, 100].find(m => m * this.scale > 60) ?? 200;
    this.onScreen();
    const end = 14 + metres * this.scale;
    trace(pen, [14, height - 19, 14, height - 14, end, height - 14, end, height - 19], 1);
    this.stroke(PAINT.text, 1);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "left", fillStyle: PAINT.text });
    pen.fillText(`${metres} m`, end + 6, height - 13);
  }
}

function startReplay(widget) {
  const part = selector => widget.querySelector(selector);
  const clock = clockOf(widget), canvas = part("canvas"), play = part(".play"), scrub = part(".scrub");
  const data = JSON.parse(part("script").textContent), view = new BirdsEye(canvas, data);
  const redraw = () => clock.seek(clock.now);
  part(".view").classList.toggle("tall", data.clouds.length > 0);
  Object.assign(scrub, { min: clock.start, max: clock.end });
  clock.watch(now => {
    part(".caption").textContent = view.draw(now);
    part(".now").value = `${now.toFixed(2)} s`;
    scrub.value = now;
  });

  let request = 0;
  const pause = () => {
    cancelAnimationFrame(request);
    request = 0;
    play.textContent = "Play";
  };
  const advance = before => request = requestAnimationFrame(time => {
    clock.seek(clock.now + Math.min((time - (before ?? time)) / 1000, 0.25) * part(".rate").value);
    if (clock.now < clock.end) advance(time); else pause();
  });
  play.addEventListener("click", () => {
    if (request) return pause();
    if (clock.now >= clock.end) clock.seek(clock.start);
    play.textContent = "Pause";
    advance();
  });
  scrub.addEventListener("input", () => clock.seek(Number(scrub.value)));
  scrub.addEventListener("keydown", event => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) clock.seek(clock.now + step * (event.shiftKey ? 1 : 0.1));
    if (event.key === " ") play.click();
    if (step || event.key === " ") event.preventDefault();
  });

  for (const button of widget.querySelectorAll(".zoom")) {
    button.addEventListener("click", () => {
      view.zoom = Math.min(Math.max(view.zoom * button.value, 0.2), 10);
      redraw();
    });
  }
  canvas.addEventListener("pointerdown", event => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", event => {
    if (!event.buttons) return;
    view.pan = [view.pan[0] + event.movementX / view.scale, view.pan[1] + event.movementY / view.scale];
    redraw();
  });
  canvas.addEventListener("dblclick", () => {
    Object.assign(view, { zoom: 1, pan: [0, 0] });
    redraw();
  });
  new ResizeObserver(redraw).observe(canvas);
}

document.querySelectorAll(".player .replay").forEach(startReplay);
