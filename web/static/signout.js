// The sign-out page deletes the speech and the emergency that the user's pages have saved, before it signs them out.

import {part} from '../sdk/dom.js';
import {wipeTakes} from '../sdk/takestore.js';
import {forgetUser} from './knownusers.js';

const form = /** @type {HTMLFormElement} */ (document.querySelector('form'));
form.onsubmit = async (event) => {
  event.preventDefault();
  const user = part(document, 'sign-out').dataset.user ?? '';
  forgetUser(user);
  await wipeTakes(new URL('..', import.meta.url).href, user);
  form.submit();
};
