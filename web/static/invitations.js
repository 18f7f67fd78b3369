import {List, part, set} from '../sdk/dom.js';
import {isolate} from '../sdk/wording.js';

/** @import {Invitation, Talkburst} from '../sdk/talkburst.js' */

/**
 * Shows the calls that are ringing, each with Answer and Decline.
 * @param {Talkburst} radio
 * @param {(action: Promise<unknown>) => void} attempt Reports a failure to the user.
 */
export function showInvitations(radio, attempt) {
  const list = new List(part(document, 'invitations'), (/** @type {Invitation} */ i) => i.session.id, (element, current) => {
    part(element, 'accept').onclick = () => attempt(radio.accept(current().session.id));
    part(element, 'decline').onclick = () => attempt(radio.decline(current().session.id));
    return ({session, from, subject}) => {
      let text = `${isolate(from.name)} is calling`;
      if (session.groupName) text += ` ${isolate(session.groupName)}`;
      if (subject) text += `: ${isolate(subject)}`;
      set(part(element, 'text'), {text});
    };
  });
  radio.addEventListener('change', () => list.show([...radio.invitations.values()]));
}
