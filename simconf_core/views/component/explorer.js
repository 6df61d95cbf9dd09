// Moves α with no trip to the server. It computes no statistic: it looks up what Python sent.

const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10, Home: -Infinity, End: Infinity };
const KEY_PAUSE_MS = 200;
const LONGEST_HOLD_MS = 5000;
const MOST_PINS = 6;

function readNumber(text) {
  const plain = text.trim().replace(",", ".").replace(/\s*%$/, "");
  return plain === "" ? NaN : Number(plain);
}

function nearest(values, wanted) {
  return values.reduce((best, value, at) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? at : best), 0);
}

class Explorer {
  constructor(root, data) {
    Object.assign(this, { root, data, stop: nearest(data.alphas, data.alpha) });
    this.pins = data.pins.map((pin) => nearest(data.alphas, pin));
    this.part = Object.fromEntries([...root.querySelectorAll("[data-part]")].map((node) => [node.dataset.part, node]));
    this.fillFixedText();
    this.followers = [
      ...this.readouts(),
      ...this.charts(),
      ...this.baselines(),
      ...buildSamples(this.part.samples, data.samples),
    ];
    this.wireSlider();
    this.wireTyping();
    this.wireSolver();
    this.holdLinks();
    this.part.pin.onclick = () => this.setPins([...this.pins.filter((pin) => pin !== this.stop), this.stop].slice(-MOST_PINS));
    this.part.leave.onclick = () => this.commit({ leave: true });
    this.drawPins();
    this.show(this.stop);
  }

  show(stop) {
    const { alphas, texts, status } = this.data;
    this.stop = Math.max(0, Math.min(stop, alphas.length - 1));
    this.part.slider.value = alphas[this.stop];
    this.part.slider.ariaValueText = `α ${texts.alpha[this.stop]}, coverage at least ${texts.lower[this.stop]}`;
    this.part.typed.value = texts.alpha[this.stop];
    this.say(status.find(({ start, end }) => start <= this.stop && this.stop < end) ?? { text: "" });
    write(this.part.answer, "");
    for (const follow of this.followers) follow(this.stop);
  }

  say({ text, calm = false }) {
    write(this.part.status, text);
    this.part.status.classList.toggle("sc-calm", calm);
  }

  commit({ leave = false } = {}) {
    clearTimeout(this.pause);
    this.pause = null;
    const { id, alphas } = this.data;
    // Without a fresh nonce, a return to the last committed α would not count as a change.
    this.nonce = Math.random().toString(36).slice(2);
    this.root.dataset.saved = false;
    this.send("choice", { id, leave, nonce: this.nonce, alpha: alphas[this.stop], pins: this.pins.map((pin) => alphas[pin]) });
  }

  acknowledge(nonce) {
    const saved = !this.nonce || this.nonce === nonce;
    this.root.dataset.saved = saved;
    if (saved) this.followHeldLink();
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

  choose(stop) {
    this.show(stop);
    this.commit();
  }

  fillFixedText() {
    const { data, part } = this;
    for (const node of this.root.querySelectorAll("[data-title]")) node.textContent = data.titles[node.dataset.title];
    part.charts.innerHTML = data.charts.map((chart) => chart.html).join("");
    part.warnings.append(...data.warnings.map((text) => make("div", "sc-notice sc-warning", text)));
  }

  readouts() {
    return [...this.root.querySelectorAll("[data-text]")].map((node) => {
      const texts = this.data.texts[node.dataset.text];
      return (stop) => write(node, texts[stop]);
    });
  }

  charts() {
    return this.data.charts.map(({ across, down }, at) => {
      const plot = this.part.charts.querySelectorAll(".sc-plot")[at];
      const cursor = plot.querySelector(".sc-cursor");
      const follow = (event) => {
        const box = plot.getBoundingClientRect();
        this.show(nearest(across, (100 * (event.clientX - box.left)) / box.width));
      };
      plot.onpointerdown = (event) => {
        if (event.button || event.pointerType === "touch") return;
        plot.setPointerCapture(event.pointerId);
        follow(event);
      };
      plot.onpointermove = (event) => {
        if (plot.hasPointerCapture(event.pointerId)) follow(event);
      };
      plot.onlostpointercapture = () => this.commit();
      return (stop) => {
        cursor.style.left = `${across[stop]}%`;
        cursor.firstChild.style.top = `${down[stop]}%`;
      };
    });
  }

  baselines() {
    const { part, data } = this;
    const table = part["baseline-table"];
    addRow(table, "th", "Method", data.titles.size, data.titles.test);
    part.overlay.onchange = () => {
      part.baselines.hidden = !part.overlay.checked;
      part.charts.classList.toggle("sc-overlaid", part.overlay.checked);
    };
    return [{ title: "simconf: valid for every α at once", key: "", ...data.texts }, ...data.baselines].map((method) => {
      const key = make("span", "sc-chart sc-key");
      key.innerHTML = method.key;
      const [, size, test] = addRow(table, "td", make("span", "", key, method.title), "", "");
      return (stop) => {
        write(size, method.size[stop]);
        write(test, method.test[stop]);
      };
    });
  }

  wireSlider() {
    const { alphas, uncertified } = this.data;
    const { slider } = this.part;
    const [min, max] = [alphas[0], alphas.at(-1)];
    Object.assign(slider, { min, max, step: "any", disabled: min === max });
    const share = uncertified < alphas.length ? (alphas[uncertified] - min) / (max - min || 1) : 1;
    slider.style.setProperty("--uncertified", uncertified ? `calc(11px + ${share} * (100% - 22px))` : "0px");
    slider.oninput = () => this.show(nearest(alphas, slider.valueAsNumber));
    // Snapping to a stop can leave the value where it began, and then no change event comes.
    slider.onchange = slider.onpointerup = () => this.commit();
    slider.onkeydown = (event) => this.step(event);
    slider.onblur = () => this.pause && this.commit();
  }

  step(event) {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    this.show(this.stop + KEY_STEPS[event.key] * (event.shiftKey ? 10 : 1));
    this.root.dataset.saved = false;
    this.nonce = "pending";
    clearTimeout(this.pause);
    this.pause = setTimeout(() => this.commit(), KEY_PAUSE_MS);
  }

  wireTyping() {
    const { typed } = this.part;
    const { alphas } = this.data;
    typed.onkeydown = (event) => {
      if (["ArrowUp", "ArrowDown"].includes(event.key)) this.step(event);
    };
    typed.onblur = () => this.pause && this.commit();
    typed.onchange = () => {
      const wanted = readNumber(typed.value) / (typed.value.includes("%") ? 100 : 1);
      if (wanted >= alphas[0] && wanted <= alphas.at(-1)) {
        // Between two stops the smaller one is taken, which covers at least as much as was asked.
        this.choose(alphas.findLastIndex((alpha) => alpha <= wanted + 1e-13));
      } else {
        this.show(this.stop);
        this.say({ text: `Type an α from ${alphas[0]} to ${alphas.at(-1)}: the guarantee covers only that range.` });
      }
    };
  }

  wireSolver() {
    const { goal, wanted, solve, answer } = this.part;
    const { goals } = this.data;
    goal.append(...goals.map(({ title }) => make("option", "", title)));
    solve.onsubmit = (event) => {
      event.preventDefault();
      const { values, atLeast } = goals[goal.selectedIndex];
      const limit = readNumber(wanted.value);
      const stop = values.findIndex((value) => value !== null && (atLeast ? value >= limit - 1e-9 : value <= limit));
      if (stop >= 0) this.choose(stop);
      else write(answer, Number.isNaN(limit) ? "Type a number first." : "No α in the range reaches that.");
    };
  }

  setPins(pins) {
    this.pins = pins;
    this.drawPins();
    this.commit();
  }

  drawPins() {
    const { texts, titles } = this.data;
    const table = this.part["pin-table"];
    this.part.pinned.hidden = !this.pins.length;
    table.replaceChildren();
    addRow(table, "th", "α", "Certified coverage", titles.size, titles.test, "");
    for (const stop of [...this.pins].sort((a, b) => a - b)) {
      const [use, remove] = [make("button", "", "Use"), make("button", "", "Remove")];
      use.onclick = () => this.choose(stop);
      remove.onclick = () => this.setPins(this.pins.filter((pin) => pin !== stop));
      const figures = ["alpha", "lower", "size", "test"].map((name) => texts[name][stop]);
      addRow(table, "td", ...figures, make("span", "", use, " ", remove));
    }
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
    root.replaceWith(fresh);
    root = fresh;
    root.explorer = new Explorer(root, data);
  }
  root.explorer.send = setStateValue;
  root.explorer.acknowledge(data.acknowledged);
}
