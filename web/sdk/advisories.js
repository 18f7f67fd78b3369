import {problem} from './problems.js';
import {clock} from './wording.js';

/** @import {Message, Problem} from './types.js' */

/** The problems that the server tells of, and that do not yet keep the user from hearing or being heard. */
export class Advisories {
  /** @type {Problem | null} */
  #storage = null;
  /** @type {Problem | null} */
  #signIn = null;
  /** @type {Problem | null} */
  #outdated = null;
  /** The server's, when this page was loaded. */
  #build = '';

  get all() {
    return [this.#storage, this.#signIn, this.#outdated];
  }

  /** @param {Extract<Message, {type: 'welcome' | 'warning' | 'sign-in-ending'}>} message */
  receive(message) {
    switch (message.type) {
      case 'welcome':
        this.#build ||= message.build;
        this.#outdated = message.build === this.#build ? null : problem('outdated');
        this.#signIn = null;
        break;
      case 'warning':
        this.#storage = message.text ? {code: 'storage', text: message.text} : null;
        break;
      case 'sign-in-ending':
        this.#signIn = {code: 'sign-in-ending', text: `Your sign-in ends at ${clock(new Date(message.ends))}, and your calls with it. Sign in again before then.`};
    }
  }
}
