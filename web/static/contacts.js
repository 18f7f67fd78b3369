import {List, part, set} from '../sdk/dom.js';

/** @import {Contact} from '../sdk/talkburst.js' */

// More rows than this help nobody; the search reaches the rest.
const maxRows = 200;

/** @typedef {(contact: Contact) => {status: string, tone: string, detail: string}} Describe */

/**
 * Makes texts equal that differ only in case, accents or the way they are encoded.
 * It ends in capitals, where ß is SS, ı is I, and both small sigmas are one letter.
 * @param {string} text
 */
function fold(text) {
  return text.normalize('NFKD').toLowerCase().toUpperCase().replace(/[\u0300-\u036f]/g, '');
}

/** A searchable list of users to choose from. */
export class ContactPicker {
  /** @type {Contact[]} */
  #contacts = [];
  /** @type {Set<string>} */
  #chosen = new Set();
  #search;
  #note;
  #list;
  #describe;

  /**
   * @param {HTMLElement} root
   * @param {() => void} changed
   * @param {Describe} [describe]
   */
  constructor(root, changed, describe = ({dispatcher}) => ({status: '', tone: '', detail: dispatcher ? 'Dispatcher' : ''})) {
    this.#describe = describe;
    this.#search = part(root, 'search', HTMLInputElement);
    this.#note = part(root, 'contacts-note');
    this.#search.oninput = () => this.render();
    this.#list = new List(part(root, 'contacts'), (/** @type {Contact} */ c) => c.id, (element, current) => {
      const box = part(element, 'chosen', HTMLInputElement);
      box.onchange = () => {
        if (box.checked) this.#chosen.add(current().id);
        else this.#chosen.delete(current().id);
        changed();
      };
      return (contact) => {
        box.checked = this.#chosen.has(contact.id);
        set(part(element, 'name'), {text: contact.name});
        const {status, tone, detail} = describe(contact);
        set(part(element, 'status'), {'text': status, 'data-tone': tone});
        set(part(element, 'detail'), {text: detail, title: detail});
      };
    });
  }

  get chosen() {
    return this.#contacts.filter((c) => this.#chosen.has(c.id));
  }

  /** @param {Contact[]} contacts */
  show(contacts) {
    const {compare} = new Intl.Collator(undefined, {numeric: true});
    this.#contacts = [...contacts].sort((a, b) => compare(a.name, b.name));
    this.#chosen = new Set(contacts.map((c) => c.id).filter((id) => this.#chosen.has(id)));
    this.render();
  }

  clear() {
    this.#chosen.clear();
    this.render();
  }

  render() {
    const wanted = fold(this.#search.value.trim());
    const found = this.#contacts.filter((c) => fold(`${c.id} ${c.name} ${this.#describe(c).status}`).includes(wanted));
    this.#list.show(found.slice(0, maxRows));
    let text = found.length > maxRows ? `${found.length - maxRows} more: search to find them.` : '';
    if (found.length === 0) text = wanted ? 'Nobody has that name. Try fewer letters.' : 'Nobody else is in your groups yet.';
    set(this.#note, {text, hidden: !text});
  }
}
