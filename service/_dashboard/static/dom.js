// Builds elements. Text only ever becomes text nodes, so a user's markup is never parsed.

/** el("td.number", { title: "exact" }, "4.7 k"). Children that are null, false or "" are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.some(Boolean)) node.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (present(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter(present));
  return node;
}

function present(value) {
  return value !== null && value !== undefined && value !== false && value !== "";
}

/**
 * Gives `node` these children by changing only what differs, so that a live update keeps the reader's
 * focus, selection, scrolling and open folds. Listeners are not carried over.
 */
export function redraw(node, ...children) {
  adoptChildren(node, el("div", children));
}

function adoptChildren(node, viewModel) {
  const wanted = [...viewModel.childNodes];
  while (node.childNodes.length > wanted.length) node.lastChild.remove();
  wanted.forEach((child, place) => {
    const old = node.childNodes[place];
    if (!old) node.append(child);
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else if (!old.isEqualNode(child)) adopt(old, child);
  });
}

function adopt(node, viewModel) {
  if (node instanceof Text) {
    node.data = viewModel.data;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...viewModel.getAttributeNames()])) {
    if (name === "open") continue;
    if (!viewModel.hasAttribute(name)) node.removeAttribute(name);
    else if (name === "style") node.style.cssText = viewModel.style.cssText;
    else node.setAttribute(name, viewModel.getAttribute(name));
  }
  adoptChildren(node, viewModel);
}

/** A titled section, with a line of explanation, a place for a control and a body. */
export function card(title, name) {
  const heading = el("h2", title);
  const hint = el("p.quiet");
  const header = el("header", el("div", heading, hint));
  const body = el("div");
  return {
    node: el(`section.card.${name}`, { "aria-label": title }, header, body),
    heading,
    hint,
    header,
    body,
  };
}

export function chip({ label, tone, pinned }) {
  return el(`span.chip.${pinned ? "pinned" : ""}`, { "--chip": `var(--${tone})` }, label);
}

export function meter(share, tone = "") {
  return el("span.meter", el(`span.${tone}`, { "--share": share }));
}

export function empty(text) {
  return el("p.empty", text);
}

export function options(entries) {
  return entries.map(([value, text]) => el("option", { value }, text));
}

/** A region that the keyboard can scroll. */
export function scrolling(label, ...children) {
  return el("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, children);
}
