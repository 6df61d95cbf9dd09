
// The explorer in the dashboard, which tells the server each choice.

const LONGEST_HOLD_MS = 5000;

class ServedExplorer extends Explorer {
  constructor(root, data) {
    super(root, data);
    this.holdLinks();
    this.part.leave.onclick = () => this.commit({ leave: true });
    this.wireSwitches();
    if (data.prevalence) this.wirePrevalence(data.prevalence);
    if (data.weak) this.wireRemedy(data.weak);
  }

  show(stop) {
    super.show(stop);
    window.simconfAlpha = this.data.alphas[stop];
    announce("alpha");
  }

  // Only the dashboard has the lists and pages that the advice names.
  say({ text, advice, calm }) {
    super.say({ text: advice ? `${text} ${advice}` : text, calm });
  }

  openCase(position) {
    announce("pick", { position, listed: false });
  }

  wireSwitches() {
    for (const { title, options, at } of this.data.switches) {
      const list = make("select", "", ...options.map(([entry, text]) => new Option(text, entry, false, entry === at)));
      list.ariaLabel = title;
      list.onchange = () => this.commit({ entry: Number(list.value) });
      this.part.switches.append(make("label", "", `${title} `, list));
    }
  }

  // Both shares are in percent. An empty box stands for the table's own.
  wirePrevalence({ given, own }) {
    const box = Object.assign(make("input"), { type: "text", inputMode: "decimal", value: given, placeholder: own, ariaLabel: "Positives in use, in %" });
    const label = make("label", "", "Positives in use ", box, " %");
    label.title = "The share of rows that are positive where the flags are used. Changing it costs no confidence.";
    const back = Object.assign(make("button", "", `Use the table's ${own}%`), { type: "button", hidden: !given });
    box.onchange = () => {
      const percent = box.value.trim() ? readNumber(box.value) : "own";
      if (percent === "own" || (percent >= 1e-6 && percent <= 100 - 1e-6)) return this.assume(percent);
      box.value = given;
      this.say({ text: "Type a share of positives above 0% and below 100%, such as 0.5." });
    };
    back.onclick = () => this.assume("own");
    this.part.switches.append(make("span", "sc-prevalence", label, " ", back));
  }

  // Leaving the box by a click can commit twice, and the server may hear only the second.
  assume(percent) {
    this.percent = percent;
    this.commit();
  }

  // New figures keep the costs that were typed for the old ones, and the place of the keyboard.
  takeOver(typed, inUse) {
    for (const box of this.root.querySelectorAll(".sc-costs input")) {
      box.value = typed.get(box.name) ?? "";
      box.oninput();
    }
    [...this.root.querySelectorAll(".sc-switches :is(select, input)")].find((own) => own.ariaLabel === inUse)?.focus();
  }

  wireRemedy({ entries, actions }) {
    const { remedy } = this.part;
    const follow = (stop) => {
      remedy.hidden = valueAt(entries, stop) === null;
      write(remedy, valueAt(actions, stop));
    };
    remedy.onclick = () => this.commit({ entry: valueAt(entries, this.stop) });
    this.followers.push(follow);
    follow(this.stop);
  }

  fetchSeries(series) {
    this.series = series;
    this.commit();
  }

  // The server sends the picked series, unless a commit has told it that this page has that one.
  receive(picked) {
    if (!picked || picked.id === this.pickedId) return;
    this.pickedId = picked.id;
    this.showSeries(picked);
  }

  // `entry` is another of the list of choices to switch to.
  commit({ leave = false, entry = null } = {}) {
    super.commit();
    const { id, alphas } = this.data;
    this.nonce = newNonce();
    this.root.dataset.saved = false;
    this.send("choice", { id, leave, entry, percent: this.percent, series: this.series, seriesShown: this.pickedId, nonce: this.nonce, alpha: alphas[this.stop], pins: this.pins.map((pin) => alphas[pin]) });
  }

  commitSoon() {
    super.commitSoon();
    this.root.dataset.saved = false;
    this.nonce = "pending";
  }

  acknowledge(nonce) {
    const saved = !this.nonce || this.nonce === nonce;
    this.root.dataset.saved = saved;
    if (!saved) return;
    this.root.querySelector(".sc-series")?.removeAttribute("aria-busy");
    this.followHeldLink();
  }

  // A page switch and a commit that cross on the way would cancel one another. So links wait.
  holdLinks() {
    const hold = (event) => {
      if (!this.root.isConnected) return document.removeEventListener("click", hold, true);
      const link = event.target.closest("a[href]");
      if (!link || !event.isTrusted || this.root.dataset.saved === "true") return;
      event.preventDefault();
      event.stopPropagation();
      if (this.pause) this.commit();
      this.heldLink = link;
      setTimeout(() => this.followHeldLink(), LONGEST_HOLD_MS);
    };
    document.addEventListener("click", hold, true);
  }

  followHeldLink() {
    const link = this.heldLink;
    this.heldLink = null;
    if (link) setTimeout(() => link.click());
  }
}

// Streamlit calls this again on every rerun. Only new figures may move the thumb.
export default function ({ data: sent, parentElement, setStateValue }) {
  // The answer to a commit leaves the figures out.
  const data = (window.simconfFigures = sent.alphas ? sent : { ...window.simconfFigures, ...sent });
  let root = parentElement.querySelector(".sc-explorer");
  if (root.explorer?.data.id !== data.id) {
    const blank = root.blank ?? root.cloneNode(true);
    const fresh = Object.assign(blank.cloneNode(true), { blank });
    const inUse = root.querySelector(".sc-switches :focus")?.ariaLabel;
    const typed = new Map([...root.querySelectorAll(".sc-costs input")].map(({ name, value }) => [name, value]));
    root.replaceWith(fresh);
    root = fresh;
    root.explorer = new ServedExplorer(root, data);
    root.explorer.takeOver(typed, inUse);
  }
  root.explorer.send = setStateValue;
  root.explorer.receive(sent.picked);
  root.explorer.acknowledge(data.acknowledged);
}
