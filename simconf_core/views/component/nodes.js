// What the explorer's parts share. A user's words only ever become text nodes.

function make(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Changing a text node costs less than replacing it.
function write(node, text) {
  const own = node.lastChild ?? node.appendChild(new Text());
  if (own.data !== `${text}`) own.data = text;
}

function addRow(table, tag, ...contents) {
  const cells = contents.map((content) => make(tag, "", content));
  table.append(make("tr", "", ...cells));
  return cells;
}

// A figure is one value, or a list with a value for each stop.
function valueAt(figure, stop) {
  return Array.isArray(figure) ? figure[stop] : figure;
}

// Runs are the stops at which a fact turns true, false, true again, and so on.
function holdsAt(runs, stop) {
  return runs.findLastIndex((turn) => turn <= stop) % 2 === 0;
}

// A follower is a function that shows one stop.
function following(node, figure) {
  return (stop) => write(node, valueAt(figure, stop));
}

function nearest(values, wanted) {
  return values.reduce((best, value, at) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? at : best), 0);
}

function mark(className, side, place, text) {
  const node = make("span", className, text);
  node.style[side] = `${place}%`;
  return node;
}

function partsOf(root) {
  return Object.fromEntries([...root.querySelectorAll("[data-part]")].map((node) => [node.dataset.part, node]));
}

// A set is a text, or a list of labels.
function setNode(set) {
  return Array.isArray(set) ? make("span", "", ...set.map((label) => make("span", "sc-label", label))) : set;
}

// Without a fresh nonce, a return to the last value that was sent would not count as a change.
function newNonce() {
  return Math.random().toString(36).slice(2);
}

// The parts of Explore are mounted apart, and tell one another through the document.
function announce(name, detail) {
  document.dispatchEvent(new CustomEvent(`simconf-${name}`, { detail }));
}

function listen(root, name, hear) {
  const listener = ({ detail }) => (root.isConnected ? hear(detail) : document.removeEventListener(`simconf-${name}`, listener));
  document.addEventListener(`simconf-${name}`, listener);
}

