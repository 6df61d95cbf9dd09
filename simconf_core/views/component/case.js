
// One case. The server sends its set for every stop, so it follows the slider with no trip there.

const EDIT_PAUSE_MS = 300;

class CaseForm {
  constructor(root, { asked }) {
    Object.assign(this, { root, asked, followers: [], part: partsOf(root) });
    this.part.reset.onclick = () => this.start(null);
    listen(root, "alpha", () => this.show());
    listen(root, "pick", (row) => {
      this.start(row);
      root.scrollIntoView({ block: "center" });
    });
  }

  start(row) {
    this.ask({ row, values: {}, form: newNonce() });
  }

  wait() {
    clearTimeout(this.pause);
    this.nonce = newNonce();
    this.root.ariaBusy = true;
  }

  ask(changes) {
    this.wait();
    this.asked = { ...this.asked, ...changes, nonce: this.nonce };
    this.send("asked", this.asked);
  }

  receive(data) {
    if (this.nonce && this.nonce !== data.asked.nonce) return;
    this.root.ariaBusy = false;
    this.data = data;
    write(this.part.origin, data.origin);
    this.part.reset.hidden = !data.asked.row && !Object.keys(data.asked.values).length;
    // The fields are left alone while they are for the same row, or they would lose the cursor.
    if (this.form !== (this.form = data.form)) this.drawFields(data.fields);
    this.drawAnswer(data);
    this.drawChart(data.chart);
    this.show();
  }

  drawFields(fields) {
    const boxes = fields.map(({ name, isNumber, text, options }) => {
      const box = options ? make("select", "", ...options.map((own) => new Option(own || "(empty)", own))) : make("input");
      if (!options) Object.assign(box, { type: "text", inputMode: isNumber ? "decimal" : "text", placeholder: "(empty)" });
      Object.assign(box, { ariaLabel: name, value: Object.hasOwn(this.asked.values, name) ? this.asked.values[name] : text });
      box.oninput = () => {
        this.wait();
        this.asked.values = { ...this.asked.values, [name]: box.value };
        this.pause = setTimeout(() => this.ask({}), options ? 0 : EDIT_PAUSE_MS);
      };
      return Object.assign(make("label", "", make("span", "", name), box), { title: name });
    });
    this.part.fields.replaceChildren(...boxes);
  }

  drawAnswer({ figures, cautions, error }) {
    const { answer, title, set, details } = this.part;
    const notices = error ? [make("div", "sc-notice sc-error", error)] : cautions.map((text) => make("div", "sc-notice sc-warning", text));
    this.part.cautions.replaceChildren(...notices);
    answer.hidden = !figures;
    this.followers = [];
    if (!figures) return;
    write(title, figures.title);
    let shown;
    const note = make("p");
    const lines = figures.labels.map(({ name, text }) => make("p", "", make("b", "", name), ` ${text}`));
    details.replaceChildren(note, ...lines);
    this.followers = [
      (stop) => shown === (shown = JSON.stringify(figures.set[stop])) || set.replaceChildren(setNode(figures.set[stop])),
      following(note, figures.note ?? ""),
      ...lines.map((line, at) => (stop) => line.classList.toggle("sc-out", !holdsAt(figures.labels[at].runs, stop))),
    ];
  }

  drawChart(chart) {
    this.part.chart.replaceChildren();
    if (!chart) return;
    const table = make("table", "sc-table");
    for (const [name, text, width] of chart.bars) {
      const bar = Object.assign(make("i", "sc-bar"), { style: `width:${width}%` });
      addRow(table, "td", name, text, bar)[0].title = name;
    }
    this.part.chart.append(make("h3", "", chart.title), table, make("p", "sc-note", chart.note));
  }

  show() {
    const stop = nearest(this.data.alphas, window.simconfAlpha ?? this.data.alpha);
    for (const follow of this.followers) follow(stop);
  }
}

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".sc-case");
  root.form ??= new CaseForm(root, data);
  root.form.send = setStateValue;
  root.form.receive(data);
}
