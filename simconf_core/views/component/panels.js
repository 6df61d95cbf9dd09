// The pictures. A kind of panel, or of cell, is one function that fills a node and returns followers.

const [BLUE, ORANGE] = ["#2f7fd1", "#d9770b"];
const TIP_REACH = 12;

const CELLS = {
  bar(cell, { widths }) {
    const bar = cell.appendChild(make("i", "sc-bar"));
    return (stop) => (bar.style.scale = `${valueAt(widths, stop)}% 1`);
  },

  verdict(cell, { runs, yes, no }) {
    return (stop) => {
      write(cell, holdsAt(runs, stop) ? yes : no);
      cell.classList.toggle("sc-missed", !holdsAt(runs, stop));
    };
  },

  chips(cell, { labels, more }) {
    const chips = labels.map(([text, runs, isTrue]) => [make("span", `sc-label${isTrue ? " sc-true" : ""}`, text), runs]);
    chips.push([make("span", "", "…"), more]);
    cell.append(...chips.map(([chip]) => chip));
    return (stop) => chips.forEach(([chip, runs]) => (chip.hidden = !holdsAt(runs, stop)));
  },

  span(cell, { at, from, to }) {
    const bar = make("i", "sc-interval");
    const dot = make("i", "sc-point");
    dot.style.left = `${at}%`;
    cell.append(make("span", "sc-range", bar, dot));
    return (stop) => Object.assign(bar.style, { left: `${from[stop]}%`, width: `${to[stop] - from[stop]}%` });
  },
};

const PANELS = {
  table(section, { title, headings, widths, rows }) {
    if (!rows.length) return [];
    const columns = widths.slice(0, rows[0].length).map((width) => Object.assign(make("col"), { style: `width:${width}` }));
    const table = make("table", "sc-table", make("colgroup", "", ...columns));
    section.append(make("h3", "", title), make("div", "sc-wide", table));
    if (widths.length > 4) table.style.minWidth = `${7 * widths.length}rem`;
    if (headings.length) addRow(table, "th", ...headings).forEach((cell) => (cell.title = cell.textContent));
    return rows.flatMap((row) =>
      addRow(table, "td", ...row.map(() => "")).map((cell, at) => (row[at].kind ? CELLS[row[at].kind](cell, row[at]) : following(cell, row[at]))),
    );
  },

  // One bar, in parts that each have a name, a share and a note.
  split(section, { title, parts }) {
    const [bar, keys] = [make("div", "sc-split-bar"), make("div", "sc-split-keys")];
    section.dataset.testid = "split";
    section.append(make("h3", "", title), bar, keys);
    return parts.flatMap(({ name, tone, widths, texts, notes }) => {
      const [piece, figure, note] = [bar.appendChild(make("i", `sc-${tone}`)), make("b"), make("small")];
      keys.append(make("span", "", make("i", `sc-${tone}`), `${name}: `, figure, " ", note));
      return [(stop) => (piece.style.width = `${valueAt(widths, stop)}%`), following(figure, texts), following(note, notes)];
    });
  },

  ribbon(section, { title, ends, up, across, truths, held, tips, positions }, stops, explorer) {
    const choice = make("select", "", ...across.map((axis) => make("option", "", axis.title)));
    choice.ariaLabel = "Show the intervals over";
    const heading = make("span", "", `${title}, over `, across.length > 1 ? choice : across[0].title);
    let levels, places, order;
    const plot = new Plot(section, heading, truths ? ["true value, held", "missed"] : null, (pen, width, height, stop) => {
      if (!levels) return;
      const x = (row) => (places[row] / 1000) * width;
      const y = (side, row) => (1 - levels[(side * places.length + row) * stops + stop] / 255) * height;
      pen.fillStyle = BLUE;
      // Each row has a strip of its own. Means are joined up.
      order.forEach((row, at) => {
        const [before, after] = [order[at - 1] ?? row, order[at + 1] ?? row];
        if (truths) {
          const [left, right] = [before, after].map((other) => Math.round((x(row) + x(other)) / 2));
          const from = Math.max(left, Math.round(x(row)) - 8);
          pen.fillRect(from, y(1, row), Math.max(Math.min(right, Math.round(x(row)) + 8) - from, 1), y(0, row) - y(1, row));
        } else {
          const [left, right] = [row, after].map((own) => Math.round(x(own)));
          pen.fill(new Path2D(`M${left} ${y(0, row)}V${y(1, row)}L${right} ${y(1, after)}V${y(0, after)}Z`));
        }
      });
      // Faded afterwards, or strips that overlap would show darker.
      Object.assign(pen, { globalCompositeOperation: "destination-out", fillStyle: "#000b" });
      pen.fillRect(0, 0, width, height);
      pen.globalCompositeOperation = "source-over";
      if (truths) plot.mark(order.map((row) => [x(row), (1 - truths[row] / 100) * height, holdsAt(held[row], stop), row]));
    });
    if (truths) plot.explain(tips, ["✓ Held", "✗ Missed"], explorer.openCase && ((row) => explorer.openCase(positions[row])));
    choice.onchange = () => {
      const axis = across[choice.selectedIndex];
      places = axis.places;
      order = [...places.keys()].filter((row) => places[row] !== null).sort((a, b) => places[a] - places[b]);
      plot.label(axis.marks, up, axis.title);
      plot.draw();
    };
    choice.onchange();
    unpack(ends).then((found) => {
      levels = found;
      plot.draw();
    });
    return [(stop) => plot.draw(stop)];
  },

  region(section, { title, width, cells, reach, points, tips, positions, across, up, axis }, stops, explorer) {
    const grid = Object.assign(make("canvas"), { width, height: cells.length / width });
    const gridPen = grid.getContext("2d", { willReadFrequently: true });
    const image = new ImageData(grid.width, grid.height);
    cells.forEach((_, at) => image.data.set([47, 127, 209], 4 * at));
    const plot = new Plot(section, title, ["inside", "unusual"], (pen, wide, high, stop) => {
      cells.forEach((level, at) => (image.data[4 * at + 3] = level <= reach[stop] ? 80 : 0));
      gridPen.putImageData(image, 0, 0);
      pen.drawImage(grid, 0, 0, wide, high);
      plot.mark(points.map(([x, y, runs], row) => [(x / 100) * wide, (1 - y / 100) * high, holdsAt(runs, stop), row]));
    });
    plot.explain(tips, ["Inside", "✗ Unusual"], explorer.openCase && ((row) => explorer.openCase(positions[row])));
    plot.label(across, up, axis);
    return [(stop) => plot.draw(stop)];
  },
};

// A canvas with axes. `paint(pen, width, height, stop)` fills it, again whenever its size changes.
class Plot {
  constructor(section, heading, keys, paint) {
    Object.assign(this, { paint, stop: 0, width: 0, canvas: make("canvas"), labels: make("div") });
    const legend = keys ? [make("span", "sc-key sc-dots", keys[0]), make("span", "sc-key sc-crosses", keys[1])] : [];
    const frame = make("div", "sc-plot", this.canvas, this.labels);
    section.append(make("figure", "sc-chart", make("figcaption", "", make("b", "", heading), ...legend), frame));
    this.pen = this.canvas.getContext("2d", { willReadFrequently: true });
    this.canvas.role = "img";
    new ResizeObserver(([{ contentRect }]) => {
      Object.assign(this, { width: contentRect.width, height: contentRect.height });
      Object.assign(this.canvas, { width: this.width * devicePixelRatio, height: this.height * devicePixelRatio });
      this.pen.scale(devicePixelRatio, devicePixelRatio);
      this.draw();
    }).observe(frame);
  }

  label(across, up, title) {
    this.canvas.ariaLabel = `The sets at this α, over ${title}`;
    this.labels.replaceChildren(
      ...across.map(([place, text]) => mark("sc-x", "left", place, text)),
      ...up.map(([place, text]) => mark("sc-y", "top", 100 - place, text)),
      make("span", "sc-axis", title),
    );
  }

  // Each point is its place, whether it is inside, and its row.
  mark(points, colour) {
    this.points = points;
    drawPoints(this.pen, points, colour);
  }

  // A tooltip for the point under the pointer, with `tips` for each row. A click may `open` it.
  explain(tips, verdicts, open) {
    const { canvas } = this;
    const tip = Object.assign(make("div", "sc-tip"), { role: "tooltip", hidden: true });
    const under = ({ offsetX, offsetY }) => {
      const distance = ([x, y]) => Math.hypot(x - offsetX, y - offsetY);
      return this.points?.filter((point) => distance(point) < TIP_REACH).sort((a, b) => distance(a) - distance(b))[0];
    };
    canvas.after(tip);
    canvas.onpointerleave = () => (tip.hidden = true);
    canvas.onpointermove = canvas.onpointerdown = (event) => {
      const point = under(event);
      tip.hidden = !point;
      canvas.style.cursor = point && open ? "pointer" : "";
      if (!point) return;
      const [x, y, inside, row] = point;
      const lines = [...tips[row], verdicts[inside ? 0 : 1], ...(open ? ["Click to open it as a case"] : [])];
      tip.replaceChildren(...lines.map((line) => make("div", "", line)));
      tip.style.cssText = `left:${x}px;top:${y}px;translate:${x > this.width / 2 ? "calc(-100% - 10px)" : "10px"} -50%`;
    };
    canvas.onclick = (event) => under(event) && open?.(under(event)[3]);
  }

  draw(stop = this.stop) {
    this.stop = stop;
    if (!this.width) return;
    this.pen.clearRect(0, 0, this.width, this.height);
    this.paint(this.pen, this.width, this.height, stop);
  }
}

function strokeLine(pen, points, strokeStyle, dashes, lineWidth = 2) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.setLineDash(dashes);
  pen.stroke(new Path2D(`M${points.join(" ")}`));
}

// Dots and crosses, so that a miss does not rest on its colour.
function drawPoints(pen, points, fillStyle = BLUE) {
  Object.assign(pen, { fillStyle, strokeStyle: ORANGE, lineWidth: 1.8 });
  pen.setLineDash([]);
  for (const [x, y, inside] of points) if (inside) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
  for (const [x, y] of points.filter(([, , inside]) => !inside)) {
    pen.beginPath();
    for (const lean of [-3.5, 3.5]) {
      pen.moveTo(x - 3.5, y - lean);
      pen.lineTo(x + 3.5, y + lean);
    }
    pen.stroke();
  }
}

// The reverse of `packed` in views/pictures/stops.py.
async function unpack(text) {
  const bytes = new Blob([Uint8Array.from(atob(text), (sign) => sign.charCodeAt(0))]);
  const levels = new Uint8Array(await new Response(bytes.stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
  for (let at = 1; at < levels.length; at++) levels[at] += levels[at - 1];
  return levels;
}

