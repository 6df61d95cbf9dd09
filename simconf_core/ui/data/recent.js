// The list of analyses. Names are users' text, so they only ever become text nodes.

const FIRST_SHOWN = 5;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function button(label, onclick, ariaLabel = null) {
  return element("button", { type: "button", onclick, ariaLabel }, label);
}

function row(entry, data, send) {
  const item = element("li", {});
  const { address, title } = entry;

  function show() {
    // The list is on the first page, so its path is the base path.
    const href = `${location.pathname.replace(/\/$/, "")}/explore?id=${address}`;
    const saved = new Date(entry.saved_at * 1000).toLocaleString("en-GB", {
      dateStyle: "medium",
      timeStyle: "short",
    });
    const about = [entry.about, saved, address === data.current && "open in this tab"];
    const words = element(
      "div",
      {},
      element("a", { href }, title),
      element("small", {}, about.filter(Boolean).join(" · ")),
    );
    item.replaceChildren(
      words,
      button("Rename", rename, `Rename ${title}`),
      button("Delete", confirmDeletion, `Delete ${title}`),
    );
  }

  function close() {
    show();
    item.querySelector("a").focus();
  }

  function ask(question, label, change) {
    const cancel = button("Cancel", close);
    const form = element("form", {}, question, element("button", {}, label), cancel);
    form.onsubmit = (event) => {
      event.preventDefault();
      send({ address, ...change() });
      close();
    };
    form.onkeydown = (event) => {
      if (event.key === "Escape") close();
    };
    item.replaceChildren(form);
    return cancel;
  }

  function rename() {
    const maxLength = data.longestTitle;
    const box = element("input", { value: title, maxLength, ariaLabel: "New name" });
    ask(box, "Save", () => ({ action: "rename", title: box.value }));
    box.focus();
    box.select();
  }

  function confirmDeletion() {
    const words = `Delete “${title}” and its table? Its attempts will still count.`;
    ask(element("div", {}, words), "Delete for good", () => ({ action: "delete" })).focus();
  }

  show();
  return item;
}

export default function ({ data, parentElement, setTriggerValue }) {
  let root = parentElement.querySelector(".sc-recent");
  if (!root) {
    root = parentElement.appendChild(element("section", { className: "sc-recent" }));
    root.dataset.testid = "recent-analyses";
  }
  // Drawing the same list again would discard a name that is being typed.
  if (root.drawn === JSON.stringify(data)) return;
  root.drawn = JSON.stringify(data);

  function draw() {
    const entries = root.showsAll ? data.entries : data.entries.slice(0, FIRST_SHOWN);
    const rows = entries.map((own) => row(own, data, (change) => setTriggerValue("change", change)));
    root.replaceChildren(element("h3", {}, "Your analyses"), element("ul", {}, ...rows));
    if (entries.length < data.entries.length) {
      root.append(button(`Show all ${data.entries.length}`, showAll));
    }
  }

  function showAll() {
    root.showsAll = true;
    draw();
    root.querySelectorAll("a")[FIRST_SHOWN].focus();
  }

  draw();
}
