// Paper has no folds, so they are open while the page prints. A view draws only once it shows.
addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("details:not([open])");
  folded.forEach(fold => fold.open = true);
  for (const { clock } of document.querySelectorAll(".player")) clock?.seek(clock.now);
  addEventListener("afterprint", () => folded.forEach(fold => fold.open = false), { once: true });
});
