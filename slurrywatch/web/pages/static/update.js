// Changes a part of the page in place to match a fresh copy. An element that stays keeps what the user did to it:
// typed text, a tick, an open <details>, the focus. Elements are matched by id, and otherwise by what they are.
const TELLING_ATTRIBUTES = ["name", "type", "href", "data-post", "data-delete"];

function update(part, fresh) {
  const focused = document.activeElement;
  const byId = new Map([...part.querySelectorAll("[id]")].map((element) => [element.id, element]));
  updateNode(part, fresh, byId);
  // An element that moved has lost the focus.
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function kindOf(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const choice = node.matches("[type=checkbox], [type=radio], button, option") ? node.getAttribute("value") : null;
  return JSON.stringify([node.nodeName, choice, ...TELLING_ATTRIBUTES.map((name) => node.getAttribute(name))]);
}

// Not `node.id`, which in a form is its control of that name.
const idOf = (node) => node.getAttribute?.("id");

function updateNode(node, fresh, byId) {
  if (node.isEqualNode(fresh)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) {
    node.nodeValue = fresh.nodeValue;
    return;
  }
  const isUsers = (name) => name === "open" || (name === "value" && node === document.activeElement);
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !isUsers(name)) node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value && !isUsers(name)) node.setAttribute(name, value);
  }
  updateChildren(node, [...fresh.childNodes], byId);
}

function updateChildren(parent, wanted, byId) {
  const byKind = new Map();
  for (const child of [...parent.childNodes].reverse()) {
    if (idOf(child)) continue;
    const kind = kindOf(child);
    if (!byKind.has(kind)) byKind.set(kind, []);
    byKind.get(kind).push(child);
  }
  const children = wanted.map((fresh) => {
    const match = idOf(fresh) ? byId.get(idOf(fresh)) : byKind.get(kindOf(fresh))?.pop();
    byId.delete(idOf(fresh));
    // A new element starts empty, as an old one with an id may belong inside it.
    return match?.nodeName === fresh.nodeName && !match.contains(parent) ? match : document.importNode(fresh, false);
  });
  const kept = new Set(children);
  for (const child of [...parent.childNodes]) if (!kept.has(child)) child.remove();
  let next = parent.firstChild;
  children.forEach((child, index) => {
    if (child !== next) parent.insertBefore(child, next);
    updateNode(child, wanted[index], byId);
    next = child.nextSibling;
  });
}
