import {part, set} from '../sdk/dom.js';
import {listOf} from '../sdk/wording.js';

/** @import {Desk} from './console.js' */

/** @typedef {{title: string, text: string, who: string[], yes: string}} Question */

/**
 * Asks before something that cannot be undone. The question is asked again at
 * every change, so that it always names who would go, and is dropped if nobody would.
 * @param {Desk} desk
 * @param {() => Question} question
 * @returns {Promise<boolean>}
 */
export function confirm({lines}, question) {
  const dialog = part(document, 'confirm', HTMLDialogElement);
  const render = () => {
    const {title, text, who, yes} = question();
    set(part(dialog, 'title'), {text: title});
    set(part(dialog, 'text'), {text});
    set(part(dialog, 'who'), {text: listOf(who)});
    set(part(dialog, 'yes'), {text: yes});
    if (who.length === 0) dialog.close();
  };
  return new Promise((resolve) => {
    /** @param {boolean} yes */
    const answer = (yes) => {
      lines.removeEventListener('change', render);
      resolve(yes);
    };
    lines.addEventListener('change', render);
    dialog.onsubmit = (event) => answer(event.submitter === part(dialog, 'yes'));
    dialog.onclose = () => {
      if (!dialog.open) answer(false); // if it is open, the event was the previous question's
    };
    dialog.showModal();
    render();
  });
}
