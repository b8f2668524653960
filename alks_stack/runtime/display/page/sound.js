// Each sound is a bar of [start s, length s, pitch Hz] notes. One with a period repeats.
const SOUNDS = {
  chime: { gain: 0.25, notes: [[0, 0.18, 784], [0.2, 0.35, 523]] },
  attention: { gain: 0.3, period: 1.5, notes: [[0, 0.2, 523], [0.25, 0.2, 659], [0.5, 0.3, 784]] },
  demand: { gain: 0.35, period: 1.0, notes: [[0, 0.15, 880], [0.2, 0.15, 880]] },
  escalated: { gain: 0.55, period: 0.7, notes: [[0, 0.12, 1047], [0.16, 0.12, 1047], [0.32, 0.12, 1047]] },
  urgent: { gain: 0.7, period: 0.4, notes: [[0, 0.14, 1319], [0.2, 0.14, 988]] },
  collision: { gain: 0.8, period: 0.15, notes: [[0, 0.09, 1976]] },
  blind_spot: { gain: 0.6, period: 0.5, notes: [[0, 0.07, 1568], [0.1, 0.07, 1568], [0.2, 0.07, 1568]] },
  failure: { gain: 0.5, period: 1.2, notes: [[0, 0.3, 440], [0.35, 0.3, 330]] },
};

const audio = new AudioContext();
let playing = { name: "", source: null };

// A looped buffer needs no timer, so it goes on sounding while the script is held up.
function bufferOf({ gain, period, notes }) {
  const rate = audio.sampleRate;
  const seconds = period ?? Math.max(...notes.map(([start, length]) => start + length));
  const buffer = audio.createBuffer(1, Math.ceil(seconds * rate), rate);
  const samples = buffer.getChannelData(0);
  for (const [start, length, pitch] of notes) {
    for (let i = 0; i < length * rate; i++) {
      const t = i / rate;
      const envelope = Math.min(1, t / 0.008, (length - t) / 0.04);
      samples[Math.floor(start * rate) + i] = gain * envelope * Math.sin(2 * Math.PI * pitch * t);
    }
  }
  return buffer;
}

export function play(name) {
  if (name === playing.name) return;
  playing.source?.stop();
  playing = { name, source: null };
  if (!name) return;
  const loop = "period" in SOUNDS[name];
  playing.source = new AudioBufferSourceNode(audio, { buffer: bufferOf(SOUNDS[name]), loop });
  playing.source.connect(audio.destination);
  playing.source.start();
}

// Browsers keep a page silent until it is touched, and the driver must know when it is.
export function offerToUnmute(button) {
  const update = () => { button.hidden = audio.state === "running"; };
  audio.addEventListener("statechange", update);
  document.addEventListener("click", () => audio.resume());
  update();
}
