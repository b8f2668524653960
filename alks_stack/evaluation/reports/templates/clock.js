// The time of one player. Widgets set it with `seek`, and follow it with `watch`.
function clockOf(widget) {
  const player = widget.closest(".player");
  if (!player || player.clock) return player?.clock;
  const start = Number(player.dataset.start), end = Number(player.dataset.end), watchers = [];
  const clock = player.clock = {
    start, end, now: start,
    seek(time) {
      clock.now = Math.min(Math.max(time, start), end);
      watchers.forEach(watcher => watcher(clock.now));
    },
    watch(watcher) {
      watchers.push(watcher);
      watcher(clock.now);
    },
  };
  return clock;
}

// The last index whose value is at most `value`, in a rising list; 0 if there is none.
function indexAt(values, value) {
  let low = 0, high = values.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle; else high = middle - 1;
  }
  return low;
}

for (const button of document.querySelectorAll(".player .moment")) {
  button.addEventListener("click", () => {
    clockOf(button).seek(Number(button.value));
    button.closest(".player").querySelector(".replay")?.scrollIntoView({ block: "nearest" });
  });
}
