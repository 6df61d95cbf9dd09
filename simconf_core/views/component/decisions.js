// The pictures of a goal that acts on some rows.

// A table whose rows are swapped for those of the stop's page.
PANELS.pages = (section, { rows: pages, which, ...table }) => {
  const rows = pages[0].map((row, at) => row.map((_, column) => which.map((page) => pages[page][at][column])));
  return PANELS.table(section, { ...table, rows });
};

// `due` says how often each cost falls due at each stop.
PANELS.costs = (section, { title, due }, stops, explorer) => {
  const boxes = due.map(([name]) => Object.assign(make("input"), { name, type: "text", inputMode: "decimal" }));
  const [verdict, use, picture] = [make("span"), make("button", "", "Use it"), make("div")];
  verdict.dataset.testid = "cheapest";
  section.classList.add("sc-costs");
  section.append(make("div", "sc-tools", "Optional costs:", ...due.map(([name], at) => make("label", "", `${name} `, boxes[at]))), picture);
  let totals = [], best = 0;
  const { alphas, readouts } = explorer.data;
  const across = (stop) => (alphas[stop] - alphas[0]) / (alphas.at(-1) - alphas[0] || 1);
  const top = () => 1.08 * Math.max(...totals);
  const plot = new Plot(picture, make("span", "", `${title}: `, verdict, " ", use), null, (pen, width, height, stop) => {
    const [x, y] = [(at) => across(at) * width, (at) => (1 - totals[at] / top()) * height];
    strokeLine(pen, totals.map((_, at) => [x(at), y(at)]), ORANGE, [5, 3]);
    strokeLine(pen, [[x(stop), 0], [x(stop), height]], "#888", []);
    pen.fillStyle = ORANGE;
    pen.fill(new Path2D(`M${x(best)} ${y(best) - 2}l-7 -12h14Z`));
  });
  const tell = (stop) => {
    const [least, here] = [best, stop].map((at) => Number(totals[at].toPrecision(3)).toLocaleString("en"));
    write(verdict, `${here} here. The least is ${least}, at α = ${readouts[0].texts[best]}`);
    plot.draw(stop);
  };
  const price = () => {
    const costs = boxes.map((box) => Math.max(readNumber(box.value), 0) || 0);
    totals = alphas.map((_, stop) => due.reduce((sum, [, counts], at) => sum + costs[at] * counts[stop], 0));
    picture.hidden = !(top() > 0 && top() < Infinity);
    if (picture.hidden) return;
    best = totals.indexOf(Math.min(...totals));
    const marks = (low, high) => roundTicks(low, high).map((tick) => [(100 * (tick - low)) / (high - low), tick.toLocaleString("en")]);
    plot.label(stops > 1 ? marks(alphas[0], alphas.at(-1)) : [], marks(0, top()).filter((_, at) => at % 2 === 0), "α");
    tell(explorer.stop);
  };
  for (const box of boxes) box.oninput = price;
  use.onclick = () => explorer.choose(best);
  price();
  return [(stop) => picture.hidden || tell(stop)];
};
