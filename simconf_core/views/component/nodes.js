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

