
// The table of rows. The server picks and sorts them, and sends one page at a time.

const SEARCH_PAUSE_MS = 250;

class RowsTable {
  constructor(root, { query }) {
    Object.assign(this, { root, query, page: 0, part: partsOf(root) });
    const { show, column, group, search, back, on } = this.part;
    show.onchange = () => this.ask({ show: show.value });
    column.onchange = () => this.ask({ column: column.value, group: "" });
    group.onchange = () => this.ask({ group: group.value });
    search.value = query.search;
    search.oninput = () => {
      clearTimeout(this.pause);
      this.wait();
      this.pause = setTimeout(() => this.ask({ search: search.value }), SEARCH_PAUSE_MS);
    };
    back.onclick = () => this.ask({}, this.page - 1);
    on.onclick = () => this.ask({}, this.page + 1);
    listen(root, "alpha", () => this.markStale());
  }

  wait() {
    this.nonce = newNonce();
    this.markStale();
  }

  ask(changes, page = 0) {
    Object.assign(this, { page, query: { ...this.query, ...changes } });
    this.wait();
    this.send("asked", { query: this.query, page, nonce: this.nonce });
  }

  markStale() {
    const { data, nonce, root } = this;
    const stale = `${Boolean(nonce && nonce !== data.nonce) || (window.simconfAlpha ?? data.alpha) !== data.alpha}`;
    if (root.ariaBusy !== stale) root.ariaBusy = stale;
  }

  receive(data) {
    this.data = data;
    this.markStale();
    if (this.nonce && this.nonce !== data.nonce) return;
    const { show, column, group, span, back, on } = this.part;
    this.page = data.page;
    fill(show, data.shows, this.query.show);
    fill(column, [["", "any group"], ...data.columns.map((name) => [name, name])], this.query.column);
    fill(group, [["", "pick one"], ...data.groups.map((name) => [name, name])], this.query.group);
    column.parentElement.hidden = !data.columns.length;
    group.hidden = !data.groups.length;
    write(span, data.span);
    [back.disabled, on.disabled] = [!data.page, data.page === data.last];
    // A table that is drawn again in the middle of a click would lose it.
    if (this.drawn !== (this.drawn = JSON.stringify([data.query, data.headings, data.rows, data.positions]))) this.draw(data);
  }

  draw({ headings, rows, positions, missed }) {
    const { table } = this.part;
    const { sort, descending } = this.query;
    const focused = table.querySelector("th :focus")?.name;
    table.replaceChildren();
    const buttons = headings.map(([key, title]) => Object.assign(make("button", "", title), { name: key, title: "Sort by this column" }));
    addRow(table, "th", ...buttons).forEach((cell, at) => {
      const key = headings[at][0];
      if (key === sort) cell.ariaSort = descending ? "descending" : "ascending";
      buttons[at].onclick = () => this.ask({ sort: key, descending: key === sort && !descending });
    });
    buttons.find((button) => button.name === focused)?.focus();
    rows.forEach(([name, ...rest], at) => {
      const opener = Object.assign(make("button", "", name), { title: "Open this row as a case" });
      const cells = addRow(table, "td", opener, ...rest.map(setNode));
      cells[headings.findIndex(([key]) => key === "outcome")]?.classList.toggle("sc-missed", missed[at]);
      opener.onclick = () => announce("pick", { position: positions[at], listed: true });
    });
  }
}

// A list is left alone while it is right, as a change would close it under the mouse.
function fill(list, options, chosen) {
  if (list.filled !== (list.filled = JSON.stringify(options))) list.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  list.value = options.some(([value]) => value === chosen) ? chosen : options[0][0];
}

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".sc-rows");
  root.table ??= new RowsTable(root, data);
  root.table.send = setStateValue;
  root.table.receive(data);
}
