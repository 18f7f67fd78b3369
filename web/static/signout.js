// The sign-out page deletes the speech that the user's pages have saved, before it signs them out.

import {part} from '../sdk/dom.js';
import {wipeTakes} from '../sdk/takestore.js';

const form = /** @type {HTMLFormElement} */ (document.querySelector('form'));
form.onsubmit = async (event) => {
  event.preventDefault();
  await wipeTakes(new URL('..', import.meta.url).href, part(document, 'sign-out').dataset.user ?? '');
  form.submit();
};
