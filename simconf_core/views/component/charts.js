// A chart against α. Python draws it for the whole range, and here it is cropped to the slider's view.

function roundTicks(low, high) {
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((size) => size >= rough * 0.9);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

class Chart {
  constructor(parent, { html, span, down }, explorer) {
    parent.insertAdjacentHTML("beforeend", html);
    const plot = parent.lastChild.querySelector(".sc-plot");
    Object.assign(this, { plot, span, down, alphas: explorer.data.alphas, cursor: plot.querySelector(".sc-cursor") });
    const follow = (event) => {
      const box = plot.getBoundingClientRect();
      explorer.move(nearest(this.alphas, this.low + ((event.clientX - box.left) / box.width) * (this.high - this.low)));
    };
    plot.onpointerdown = (event) => {
      if (event.button || event.pointerType === "touch") return;
      plot.setPointerCapture(event.pointerId);
      follow(event);
    };
    plot.onpointermove = (event) => {
      if (plot.hasPointerCapture(event.pointerId)) follow(event);
    };
    plot.onlostpointercapture = () => explorer.commit();
  }

  place(alpha) {
    return (100 * (alpha - this.low)) / (this.high - this.low);
  }

  crop(first, last) {
    const { plot, span, alphas } = this;
    this.low = first ? alphas[first] : span[0];
    this.high = last < alphas.length - 1 ? alphas[last] : span[1];
    const drawn = (alpha) => (100 * (alpha - span[0])) / (span[1] - span[0]);
    const ticks = roundTicks(this.low, this.high);
    plot.firstChild.setAttribute("viewBox", `${drawn(this.low)} 0 ${drawn(this.high) - drawn(this.low)} 100`);
    plot.querySelector(".sc-upright").setAttribute("d", ticks.map((tick) => `M${drawn(tick)} 0V100`).join(""));
    plot.querySelectorAll(".sc-x").forEach((label) => label.remove());
    plot.append(...ticks.map((tick) => mark("sc-x", "left", this.place(tick), tick)));
  }

  show(stop) {
    this.cursor.style.left = `${this.place(this.alphas[stop])}%`;
    this.cursor.firstChild.style.top = `${this.down[stop]}%`;
  }
}

