// Later rows as they came, with and without the updates.

PANELS.replay = (section, { title, levels: packed, places, across, up, aims }, stops) => {
  let levels;
  section.classList.add("sc-replay");
  const plot = new Plot(section, title, null, (pen, width, height, stop) => {
    if (!levels) return;
    if (aims) strokeLine(pen, [0, width].map((x) => [x, (1 - aims[stop] / 100) * height]), "#888", [2, 3]);
    const line = (kind) => places.map((place, at) => [(place / 100) * width, (1 - levels[(2 * at + kind) * stops + stop] / 255) * height]);
    strokeLine(pen, line(1), ORANGE, [5, 3]);
    strokeLine(pen, line(0), BLUE, []);
  });
  const keys = [["sc-solid", "Kept up to date"], ["sc-dashed", "Never updated"], ...(aims ? [["sc-dotted", "1 − α"]] : [])];
  section.querySelector("figcaption").append(...keys.map(([kind, text]) => make("span", `sc-key sc-line ${kind}`, text)));
  plot.label(across, up, "");
  plot.canvas.ariaLabel = title;
  unpack(packed).then((found) => {
    levels = found;
    plot.draw();
  });
  return [(stop) => plot.draw(stop)];
};

PANELS.bound = (section, { title, before, texts, after }) => {
  const figure = make("b");
  figure.dataset.testid = "coverage-lower";
  section.append(make("details", "sc-bound", make("summary", "", title), make("p", "", before, figure, after)));
  return [following(figure, texts)];
};
