// The example rows under the charts. Each builder returns a function that shows one stop.
// A user's words only ever become text nodes.

function make(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function addRow(table, tag, ...contents) {
  const cells = contents.map((content) => make(tag, "", content));
  table.append(make("tr", "", ...cells));
  return cells;
}

function addTable(parent, title, headings, widths) {
  const table = make("table", "sc-table");
  parent.append(make("section", "", make("h3", "", title), table));
  addRow(table, "th", ...headings).forEach((cell, at) => (cell.style.width = widths[at] ?? ""));
  return table;
}

function showHeld(cell, held, yes, no) {
  write(cell, held ? yes : no);
  cell.className = held ? "" : "sc-missed";
}

function sizeBars(parent, bars) {
  const table = addTable(parent, "How large the sets are", ["Size", "Share", ""], ["7rem", "5rem"]);
  return bars.map(({ name, widths, texts }) => {
    const bar = make("i", "sc-bar");
    const [, share] = addRow(table, "td", name, "", bar);
    return (stop) => {
      write(share, texts[stop]);
      bar.style.width = `${widths[stop]}%`;
    };
  });
}

function labelRows(parent, rows) {
  const headings = ["Row", "True label", "Size", "Its set", ""];
  const table = addTable(parent, "Some rows, from clear to doubtful", headings, ["13%", "20%", "3.2rem", "", "5.6rem"]);
  return rows.map(({ name, truth, held, labels, sizes }) => {
    const chips = labels.map(([text, , isTrue]) => make("span", `sc-label${isTrue ? " sc-true" : ""}`, text));
    const more = make("span", "");
    const [, , size, , verdict] = addRow(table, "td", name, truth, "", make("span", "", ...chips, more), "");
    return (stop) => {
      chips.forEach((chip, at) => (chip.hidden = stop >= labels[at][1]));
      write(size, `${sizes[stop]}`);
      write(more, sizes[stop] > chips.filter((chip) => !chip.hidden).length ? "…" : "");
      showHeld(verdict, stop < held, "✓ held", "✗ missed");
    };
  });
}

function intervalRows(parent, rows) {
  const headings = ["Row", "True value", "Its interval", "", ""];
  const title = "Some rows, with the true value as a dot";
  const table = addTable(parent, title, headings, ["10%", "14%", "26%", "", "5.6rem"]);
  return rows.map((row) => {
    const [bar, dot] = [make("i", "sc-interval"), make("i", "sc-point")];
    dot.style.left = `${row.at}%`;
    const cells = addRow(table, "td", row.name, row.truth, "", make("span", "sc-range", bar, dot), "");
    return (stop) => {
      bar.style.left = `${row.from[stop]}%`;
      bar.style.width = `${row.to[stop] - row.from[stop]}%`;
      write(cells[2], row.texts[stop]);
      showHeld(cells[4], stop < row.held, "✓ held", "✗ missed");
    };
  });
}

function flagRows(parent, rows) {
  const table = addTable(parent, "Some rows, from usual to unusual", ["Row", "Score", ""], []);
  return rows.map(({ name, truth, held }) => {
    const verdict = addRow(table, "td", name, truth, "")[2];
    return (stop) => showHeld(verdict, stop < held, "inside", "✗ unusual");
  });
}

function regionMap(parent, { width, cells, points, axes }) {
  const [canvas, grid] = [make("canvas"), make("canvas")];
  const [across, upright] = [axes[0], axes[1] ?? []].map((texts) => texts.map((t) => make("span", "", t)));
  const frame = make("div", "sc-region", make("div", "sc-upright", ...upright), canvas, make("i"), make("div", "", ...across));
  parent.append(make("section", "", make("h3", "", "The region, with unusual rows as crosses"), frame));
  Object.assign(canvas, { width: 720, height: 340, role: "img", ariaLabel: "The region and some rows" });
  Object.assign(grid, { width, height: cells.length / width });
  const [pen, gridPen] = [canvas, grid].map((c) => c.getContext("2d", { willReadFrequently: true }));
  const image = new ImageData(grid.width, grid.height);
  cells.forEach((_, at) => image.data.set([47, 127, 209], 4 * at));
  return (stop) => {
    cells.forEach((inside, at) => (image.data[4 * at + 3] = stop < inside ? 80 : 0));
    gridPen.putImageData(image, 0, 0);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(grid, 0, 0, canvas.width, canvas.height);
    Object.assign(pen, { fillStyle: "#2f7fd1", strokeStyle: "#d9770b", lineWidth: 2 });
    pen.beginPath();
    for (const [right, up, inside] of points) {
      const [x, y] = [right * canvas.width, (1 - up) * canvas.height];
      if (stop < inside) {
        pen.fillRect(x - 1.5, y - 1.5, 3, 3);
        continue;
      }
      for (const lean of [-4, 4]) {
        pen.moveTo(x - 4, y - lean);
        pen.lineTo(x + 4, y + lean);
      }
    }
    pen.stroke();
  };
}

function buildSamples(parent, { kind, rows, bars, region }) {
  return [
    ...(bars ? sizeBars(parent, bars) : []),
    ...(region ? [regionMap(parent, region)] : []),
    ...{ labels: labelRows, intervals: intervalRows, flags: flagRows }[kind](parent, rows),
  ];
}
