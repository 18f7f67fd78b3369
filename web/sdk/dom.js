// Small tools for updating a page in place. Nodes are kept and changed only
// when they differ, so focus, scrolling, typed text and a held button survive.

/**
 * Finds the element marked data-part="name".
 * @template {Element} [T=HTMLElement]
 * @param {ParentNode} root
 * @param {string} name
 * @param {new () => T} [type]
 * @returns {T}
 */
export function part(root, name, type) {
  const element = root.querySelector(`[data-part="${name}"]`);
  if (!(element instanceof (type ?? HTMLElement))) throw new Error(`the page has no part "${name}"`);
  return /** @type {T} */ (element);
}

/**
 * Sets an element's text and attributes. An attribute that is false is removed.
 * @param {Element} element
 * @param {{text?: string} & Record<string, string | boolean | undefined>} values
 */
export function set(element, {text, ...attributes}) {
  if (text !== undefined && element.textContent !== text) element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value !== 'string') element.toggleAttribute(name, Boolean(value));
    else if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
}

/**
 * Sends what is typed into a form's field "text". The text stays there until the server has taken it.
 * @param {HTMLFormElement} form
 * @param {(action: Promise<unknown>) => void} attempt
 * @param {(text: string) => Promise<unknown>} send
 */
export function bindComposer(form, attempt, send) {
  const field = /** @type {HTMLInputElement} */ (form.elements.namedItem('text'));
  const submit = async () => {
    const text = field.value;
    try {
      await send(text);
    } catch (error) {
      if (Object(error).code !== 'offline') throw error;
      // The link may have failed just before the server had the message, or just after.
      throw new Error('The message may not have been sent. Send it again once you are online.', {cause: error});
    }
    if (field.value === text) field.value = '';
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(submit());
  };
}

/** A checkbox that has been clicked would keep the focus, and take the Space that was meant for talking. */
export function freeSpaceKey() {
  document.addEventListener('pointerup', () => setTimeout(() => {
    const focused = document.activeElement;
    if (focused instanceof HTMLElement && focused.matches('[type=checkbox]')) focused.blur();
  }));
}

/**
 * A list with one element for each item, stamped from the template inside its container.
 * @template T
 */
export class List {
  #container;
  #template;
  #key;
  #bind;
  /** @type {Map<string, {element: HTMLElement, item: T, update: (item: T) => void}>} */
  #rows = new Map();

  /**
   * @param {HTMLElement} container
   * @param {(item: T) => string} key
   * @param {(element: HTMLElement, current: () => T) => (item: T) => void} bind
   *   Sets up a new element, and returns the function that updates it.
   */
  constructor(container, key, bind) {
    const template = container.querySelector('template');
    if (!template) throw new Error('a list needs a template');
    template.remove();
    this.#container = container;
    this.#template = template;
    this.#key = key;
    this.#bind = bind;
  }

  /** @param {T[]} items */
  show(items) {
    const keys = new Set(items.map(this.#key));
    for (const [key, {element}] of this.#rows) {
      if (keys.has(key)) continue;
      element.dispatchEvent(new Event('removed'));
      element.remove();
      this.#rows.delete(key);
    }
    let next = this.#container.firstElementChild;
    for (const item of items) {
      const row = this.#rows.get(this.#key(item)) ?? this.#add(item);
      row.item = item;
      row.update(item);
      if (row.element === next) next = next.nextElementSibling;
      else this.#place(row.element, next);
    }
  }

  /**
   * @param {HTMLElement} element
   * @param {Element | null} next
   */
  #place(element, next) {
    const focused = /** @type {Document | ShadowRoot} */ (this.#container.getRootNode()).activeElement;
    this.#container.insertBefore(element, next);
    if (focused instanceof HTMLElement && element.contains(focused)) focused.focus({preventScroll: true});
  }

  /** @param {T} item */
  #add(item) {
    const element = /** @type {HTMLElement} */ (document.importNode(this.#template.content, true).firstElementChild);
    const row = {element, item, update: /** @type {(item: T) => void} */ (() => {})};
    row.update = this.#bind(element, () => row.item);
    this.#rows.set(this.#key(item), row);
    return row;
  }
}
