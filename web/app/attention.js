import {part} from '../sdk/dom.js';

/** Scrolls back to the messages when one arrives, as a small screen may have been scrolled past them. */
export function keepMessagesInSight() {
  const observer = new MutationObserver((changes) => {
    if (!changes.some(({addedNodes}) => addedNodes.length > 0)) return;
    for (const area of document.querySelectorAll('.middle, .now')) area.scrollTop = 0;
  });
  for (const name of ['problems', 'alarm', 'invitations', 'notice', 'speech']) observer.observe(part(document, name), {childList: true});
}

/** Lets a tap or the Tab key open a warning's advice. It stays open, so that nothing moves from under the next tap. */
export function openWarningsOnFocus() {
  part(document, 'problems').addEventListener('focusin', ({target}) => {
    if (target instanceof HTMLParagraphElement) target.toggleAttribute('data-open', true);
  });
}
