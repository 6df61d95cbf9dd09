// Forecasts: one series with its intervals, each horizon, and the series that fared worst.

const PALE_BLUE = "#2f7fd148";
const DEEP_BLUE = "#2f7fd180";

// The picker, with the picked series' own panels. Only a dashboard can fetch one that is not here.
PANELS.series = (section, { title, names, drawn }, stops, explorer) => {
  const picker = names ? make("select", "", ...names.map(([at, name]) => new Option(name, at))) : Object.assign(make("input"), { type: "text" });
  const [note, body] = [make("span", "sc-note"), make("div")];
  let followers = [];
  picker.ariaLabel = "The series to show";
  section.classList.add("sc-series");
  section.append(make("div", "sc-picker", ...(title ? [make("label", "", `${title} `, picker)] : []), note), body);
  explorer.showSeries = ({ series, name, panels, note: text }) => {
    picker.value = names ? series : name;
    section.dataset.series = name ?? "";
    write(note, text);
    body.replaceChildren();
    followers = panels.flatMap((panel) => PANELS[panel.kind](body.appendChild(make("div")), panel, stops, explorer));
    for (const follow of followers) follow(explorer.stop);
  };
  explorer.canPick = (series) => Boolean(explorer.fetchSeries) || drawn.some((own) => own.series === series);
  explorer.pickSeries = (series) => {
    if (!explorer.fetchSeries) return explorer.showSeries(drawn.find((own) => own.series === series));
    section.ariaBusy = true;
    explorer.fetchSeries(series);
  };
  picker.onchange = () => explorer.pickSeries(names ? Number(picker.value) : picker.value);
  explorer.showSeries(drawn[0]);
  return [(stop) => followers.forEach((follow) => follow(stop))];
};

// The first rows are the newest forecast. Each entry of `past` lists some of the others.
PANELS.forecast = (section, { title, axis, across, up, step, line, places, centres, truths, held, tips, ends, top, past }, stops, explorer) => {
  const choice = make("select", "", ...past.map(([text]) => new Option(text, text, false, text === explorer.pastShown)));
  const ahead = [...centres.keys()];
  let bytes;
  const plot = new Plot(section, title, null, (pen, width, height, stop) => {
    if (!bytes) return;
    const point = (along, high) => [(along / 100) * width, (1 - high / 100) * height];
    const end = (side, row) => {
      const at = (side * places.length + row) * stops + stop;
      return point(places[row], (100 * (256 * bytes[at] + bytes[at + bytes.length / 2])) / top);
    };
    const wide = Math.max(Math.min((0.7 * step * width) / 100, 14), 1);
    const bar = (row) => pen.fillRect(end(1, row)[0] - wide / 2, end(1, row)[1], wide, end(0, row)[1] - end(1, row)[1]);
    const earlier = past[choice.selectedIndex]?.[1] ?? [];
    pen.fillStyle = PALE_BLUE;
    earlier.forEach(bar);
    pen.fillStyle = DEEP_BLUE;
    if (ahead.length > 1) pen.fill(new Path2D(`M${[...ahead.map((row) => end(1, row)), ...ahead.map((row) => end(0, row)).reverse()].join(" ")}Z`));
    else bar(0);
    const ink = getComputedStyle(section).color;
    if (line.length) strokeLine(pen, line.map((own) => point(...own)), ink, [], 1.4);
    strokeLine(pen, ahead.map((row) => point(places[row], centres[row])), BLUE, [5, 3]);
    const judged = [...earlier, ...ahead].filter((row) => truths[row] !== null);
    plot.mark(judged.map((row) => [...point(places[row], truths[row]), holdsAt(held[row], stop), row]), ink);
  });
  plot.explain(tips, ["✓ Held", "✗ Missed"]);
  const keys = [["sc-line sc-ink", "Truth"], ["sc-crosses", "Missed"], ["sc-patch", "Forecast"]];
  if (past.length) keys.push(["sc-patch sc-pale", ...(past[0][0] ? ["Earlier, ", choice] : ["Earlier"])]);
  section.querySelector("figcaption").append(...keys.map(([kind, ...words]) => make("span", `sc-key ${kind}`, ...words)));
  choice.ariaLabel = "The earlier intervals to show";
  choice.onchange = () => {
    explorer.pastShown = choice.value;
    plot.draw();
  };
  plot.label(across, up, axis);
  plot.canvas.ariaLabel = `${title} over time, with the forecast's intervals at this α`;
  unpack(ends).then((found) => {
    bytes = found;
    plot.draw();
  });
  return [(stop) => plot.draw(stop)];
};

PANELS.horizons = (section, { places, across, plots }, stops) => {
  section.classList.add("sc-horizons");
  section.dataset.testid = "horizons";
  return plots.map(({ title, levels: packed, up, aims }) => {
    let levels;
    const plot = new Plot(section, `${title} by horizon`, null, (pen, width, height, stop) => {
      if (!levels) return;
      if (aims) strokeLine(pen, [0, width].map((x) => [x, (1 - aims[stop] / 100) * height]), "#888", [2, 3]);
      const points = places.map((place, at) => [(place / 100) * width, (1 - levels[at * stops + stop] / 255) * height]);
      strokeLine(pen, points, BLUE, []);
      pen.fillStyle = BLUE;
      if (points.length <= 30) for (const [x, y] of points) pen.fillRect(x - 2.5, y - 2.5, 5, 5);
    });
    plot.label(across, up, aims ? "steps ahead; dotted is 1 − α" : "steps ahead");
    plot.canvas.ariaLabel = `${title} by horizon`;
    unpack(packed).then((found) => {
      levels = found;
      plot.draw();
    });
    return (stop) => plot.draw(stop);
  });
};

PANELS.worst = (section, { title, series, coverage, names, counts }, stops, explorer) => {
  const table = make("table", "sc-table sc-worst");
  table.dataset.testid = "worst-series";
  section.append(make("h3", "", title), table);
  return series.map((ranked, rank) => {
    const button = make("button");
    const [, share, count] = addRow(table, "td", button, "", "");
    button.onclick = () => explorer.pickSeries(ranked[explorer.stop]);
    return (stop) => {
      write(button, names[ranked[stop]] ?? "(hidden)");
      button.disabled = !explorer.canPick?.(ranked[stop]);
      write(share, valueAt(coverage[rank], stop));
      write(count, `of ${counts[ranked[stop]]}`);
    };
  });
};
