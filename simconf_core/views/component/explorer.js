// Moves α with no trip to the server. It computes no statistic: it looks up what Python sent.

const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10, Home: -Infinity, End: Infinity };
const KEY_PAUSE_MS = 200;
const MOST_PINS = 6;

function readNumber(text) {
  const plain = text.trim().replace(",", ".").replace(/\s*%$/, "");
  return plain === "" ? NaN : Number(plain);
}

class Explorer {
  constructor(root, data) {
    Object.assign(this, { root, data, stop: nearest(data.alphas, data.alpha) });
    this.pins = data.pins.map((pin) => nearest(data.alphas, pin));
    this.part = partsOf(root);
    this.charts = data.charts.map((chart) => new Chart(this.part.charts, chart, this));
    this.followers = [
      ...this.sentence(),
      ...this.readouts(),
      ...this.weakGroup(),
      ...this.charts.map((chart) => (stop) => chart.show(stop)),
      ...this.dock(),
      ...this.panels(),
    ];
    this.fillFixedText();
    this.wireSlider();
    this.wireTyping();
    this.wireSolver();
    this.part.pin.onclick = () => this.setPins([...this.pins.filter((pin) => pin !== this.stop), this.stop].slice(-MOST_PINS));
    this.drawPins();
    this.crop();
  }

  // The slider and the charts span the stops at which the result changes, and any that is chosen.
  crop() {
    const { alphas, slider: { view, uncertified } } = this.data;
    const { slider, whole, stub } = this.part;
    const wanted = whole.checked ? [0, alphas.length - 1] : [...view, this.stop, ...this.pins];
    [this.first, this.last] = [Math.min(...wanted), Math.max(...wanted)];
    const [min, max] = [alphas[this.first], alphas[this.last]];
    Object.assign(slider, { min, max, step: "any", disabled: min === max });
    stub.hidden = uncertified <= this.first;
    const share = uncertified <= this.last ? (alphas[uncertified] - min) / (max - min || 1) : 1;
    slider.style.setProperty("--uncertified", stub.hidden ? "0px" : `calc(11px + ${share} * (100% - 22px))`);
    for (const chart of this.charts) chart.crop(this.first, this.last);
    this.show(this.stop);
  }

  move(stop) {
    this.show(Math.max(this.first, Math.min(stop, this.last)));
  }

  show(stop) {
    const { alphas, readouts, status } = this.data;
    this.stop = stop;
    this.part.slider.value = alphas[stop];
    const spoken = readouts.filter((tile, at) => tile.certain || !at);
    this.part.slider.ariaValueText = spoken.map(({ title, texts }) => `${title} ${valueAt(texts, stop)}`).join(", ");
    write(this.part.alpha, (this.part.typed.value = valueAt(readouts[0].texts, stop)));
    this.say(status.find(({ runs }) => holdsAt(runs, stop)) ?? { text: "" });
    write(this.part.answer, "");
    for (const follow of this.followers) follow(stop);
  }

  say({ text, calm = false }) {
    write(this.part.status, text);
    this.part.status.classList.toggle("sc-calm", calm);
  }

  // The choice is made: a drag has ended, or the keys have paused.
  commit() {
    clearTimeout(this.pause);
    this.pause = null;
  }

  commitSoon() {
    clearTimeout(this.pause);
    this.pause = setTimeout(() => this.commit(), KEY_PAUSE_MS);
  }

  choose(stop) {
    this.stop = stop;
    this.crop();
    this.commit();
  }

  fillFixedText() {
    const { data: { subject, slider, alphas, warnings }, part } = this;
    write(part.subject, subject);
    write(part.stub, slider.stub);
    write(part.left, `← ${slider.ends[0]}`);
    write(part.right, `${slider.ends[1]} →`);
    part.cropped.title = `α from ${alphas[0]} to ${alphas.at(-1)}`;
    part.cropped.hidden = slider.view[1] - slider.view[0] === alphas.length - 1;
    part.slider.ariaLabel = slider.title;
    part.warnings.append(...warnings.map(({ text }) => make("div", "sc-notice sc-warning", text)));
  }

  // The certified figures stand in the sentence, in their order, and α beside the slider.
  sentence() {
    const ids = this.data.readouts.filter(({ certain }) => certain).map(({ id }) => id);
    return this.data.sentence.map(({ texts, certain }) => {
      const node = this.part.sentence.appendChild(make(certain ? "em" : "span"));
      if (certain && ids.length) node.dataset.testid = ids.shift();
      return following(node, texts);
    });
  }

  // The other figures get a tile each.
  readouts() {
    return this.data.readouts.filter(({ certain }, at) => at && !certain).flatMap(({ title, id, texts, notes }) => {
      const [figure, note] = [make("b"), make("small")];
      figure.dataset.testid = id;
      this.part.readouts.append(make("div", "", make("span", "", title), figure, note));
      return [following(figure, texts), following(note, notes)];
    });
  }

  // The line keeps its place at every stop, so that nothing jumps during a drag.
  weakGroup() {
    const { part, data: { weak } } = this;
    part.weak.hidden = !weak;
    return weak ? [following(part.finding, weak.texts)] : [];
  }

  panels() {
    const { part, data } = this;
    return data.panels.flatMap((panel) => {
      const section = (panel.wide ? part.wide : panel.main ? part.picture : panel.beside ? part.beside : part.panels).appendChild(make("section"));
      return PANELS[panel.kind](section, panel, data.alphas.length, this);
    });
  }

  // Once the slider has scrolled out of view, it stays at the top with the main figures.
  dock() {
    const { part: { berth, controls, brief }, data: { readouts } } = this;
    const top = document.querySelector('[data-testid="stHeader"]')?.offsetHeight ?? 0;
    const place = () => {
      const box = berth.getBoundingClientRect();
      const docked = box.bottom < top;
      berth.style.height = docked ? `${box.height}px` : "";
      controls.classList.toggle("sc-docked", docked);
      controls.style.cssText = docked ? `top:${top}px;left:${box.left}px;width:${box.width}px` : "";
    };
    new IntersectionObserver(place, { rootMargin: `${-top}px 0px 100000px` }).observe(berth);
    new ResizeObserver(() => requestAnimationFrame(place)).observe(this.root);
    return readouts.filter(({ id, certain }) => certain || id === "mean-size").map(({ title, texts }) => {
      const figure = make("b");
      brief.append(make("span", "", `${title} `, figure));
      return following(figure, texts);
    });
  }

  wireSlider() {
    const { slider, whole } = this.part;
    slider.oninput = () => this.move(nearest(this.data.alphas, slider.valueAsNumber));
    // Snapping to a stop can leave the value where it began, and then no change event comes.
    slider.onchange = slider.onpointerup = () => this.commit();
    slider.onkeydown = (event) => this.step(event);
    slider.onblur = () => this.pause && this.commit();
    whole.onchange = () => this.crop();
  }

  step(event) {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    this.move(this.stop + KEY_STEPS[event.key] * (event.shiftKey ? 10 : 1));
    this.commitSoon();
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
    solve.hidden = !goals.length;
    goal.append(...goals.map(({ text }) => make("option", "", text)));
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
    const { readouts } = this.data;
    const table = this.part["pin-table"];
    this.part.pinned.hidden = !this.pins.length;
    table.replaceChildren();
    addRow(table, "th", ...readouts.map(({ title }) => title), "");
    for (const stop of [...this.pins].sort((a, b) => a - b)) {
      const [use, remove] = [make("button", "", "Use"), make("button", "", "Remove")];
      use.onclick = () => this.choose(stop);
      remove.onclick = () => {
        this.setPins(this.pins.filter((pin) => pin !== stop));
        // The button is gone, and the keyboard needs a place to go on from.
        (table.querySelector("button") ?? this.part.pin).focus();
      };
      const figures = readouts.map(({ texts }) => valueAt(texts, stop));
      addRow(table, "td", ...figures, make("span", "", use, " ", remove));
    }
  }
}
