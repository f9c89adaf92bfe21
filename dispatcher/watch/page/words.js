// Elements and numbers. Every name reaches the page as a text node, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

// Replacing children that have not changed would drop a reader's selection and repeat an alert.
function fill(parent, children) {
  const old = parent.children;
  if (old.length !== children.length) parent.replaceChildren(...children);
  else children.forEach((child, i) => child.isEqualNode(old[i]) || old[i].replaceWith(child));
}

function amount(value) {
  const digits = Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 1 ? 1 : 2;
  return String(Number(value.toFixed(digits)));
}

// The executive puts names between backticks.
const plain = (sentence) => sentence.replace(/`([^`]*)`/g, "\u2018$1\u2019");

// A long name loses its middle, since its ends usually tell it from others.
function shortened(name, letters) {
  const all = [...name];
  if (all.length <= letters) return name;
  const head = Math.ceil((letters - 1) / 2);
  return `${all.slice(0, head).join("")}\u2026${all.slice(all.length - (letters - 1 - head)).join("")}`;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
