// What can go wrong on this side of the connection, each with what to do about it.

import {isolate} from './wording.js';

/** @import {Problem} from './types.js' */

const advice = {
  'offline': 'No connection to the server. You cannot hear or be heard. Trying again…',
  'no-media-path': 'The server answers, but no sound can get through. Try another network, or ask your administrator to open the media port. Trying again…',
  'insecure-origin': 'The microphone needs a secure page. Open this address with https://, or as localhost. You can listen, but not talk.',
  'microphone-refused': 'The microphone is blocked. Allow it in this site’s settings, next to the address bar. You can listen, but not talk.',
  'microphone-missing': 'No working microphone was found. Plug one in, or close the program that is using it. You can listen, but not talk.',
  'microphone-muted': 'Your microphone is muted, so nobody can hear you. Unmute it on the headset or in the system’s sound settings.',
  'microphone-silent': 'Your microphone sends only silence, so nobody hears you. Check its mute switch and its plug, then speak.',
  'microphone-substitute': 'The chosen microphone is not there. Another is used until it is back.',
  'microphone-waiting': 'Allow the microphone when your browser asks. Until then you can listen, but not talk.',
  'sound-blocked': 'Sound is blocked, so you cannot hear calls. Click or tap anywhere on this page to turn it on.',
  'output-missing': 'No loudspeaker or headset was found, so you cannot hear calls. Plug one in.',
  'output-failed': 'The loudspeaker or headset has stopped playing, so you cannot hear calls. Check its plug. Trying again…',
  'output-substitute': 'The chosen loudspeaker or headset is not there. Sound plays on the system’s default until it is back.',
  'pedal-missing': 'Pedal not found. Plug it in and press it once, or learn it again in Settings.',
  'pedal-unfocused': 'The pedal does not work while another window is in front. Click on this page.',
  'screen-may-sleep': 'The screen may turn off, and calls may stop with it. Tap this page, or turn off battery saving and auto-lock.',
  'link-weak': 'Weak link. Words, messages and new calls may be held up. You stay in your calls.',
  'no-socket': 'No connection for messages, emergencies and new calls. You can still talk in the calls that you are in. Trying again…',
  'link-gap': 'Your link broke off while you were talking. Press again to say the rest.',
  'link-poor': 'Your link is poor, so words may be lost.',
  'outdated': 'Talkburst has been updated. Load this page again when you have a moment; your calls go on.',
  'typing': 'That key types while you are in a text box. Press Esc, or use the talk button.',
  'no-call': 'You are not in a call, so nobody can hear you.',
  'unsupported': 'This browser has no WebRTC, so it cannot carry calls. Use a current Chrome, Edge or Firefox.',
  'signed-out': 'You have been signed out. Sign in again.',
  'origin': 'This site is not approved to use Talkburst. Ask your administrator to add its origin to the API key.',
  'no-answer': 'The server did not answer. Press again.',
  'kept': 'Nobody hears you now. Your speech is kept, and will be sent when the link is back.',
  'kept-too-long': 'You reached the talk time limit. Your speech up to then is kept, and will be sent.',
  'kept-cut-short': 'The microphone changed, so the recording stopped. Your speech up to then is kept, and will be sent.',
  'expired': 'It could not be sent within 24 hours.',
  'expired-unrecorded': 'It could not be sent within five minutes, and this call’s speech is kept no longer.',
  'outbox-full': 'Too much speech was waiting to be sent.',
  'cancelled-late': 'Sending had begun, so it may have arrived all the same.',
  'cancelled': 'The call was cancelled.',
};

/** @typedef {keyof typeof advice} ProblemCode */

/**
 * @param {ProblemCode} code
 * @param {string} [inUse] The name of the device that is used in place of the chosen one.
 * @returns {Problem}
 */
export function problem(code, inUse) {
  if (inUse) return {code, text: `${advice[code]} In use: ${isolate(inUse)}.`};
  const loopback = ['localhost', '127.0.0.1', '[::1]'].includes(location.hostname);
  if (code === 'no-media-path' && loopback && navigator.userAgent.includes('Firefox/')) {
    return {code, text: 'The server answers, but no sound can get through. Firefox sends none to a loopback address: start the server with -media :8189, or use Chrome.'};
  }
  return {code, text: advice[code]};
}

// With these problems, and those of the microphone and the pedal, the user can still hear.
const lesser = ['insecure-origin', 'output-substitute', 'screen-may-sleep', 'link-weak', 'no-socket', 'link-poor', 'outdated', 'sign-in-ending', 'storage'];

/**
 * Whether a problem keeps the user from hearing calls.
 * @param {string} code
 */
export function isGrave(code) {
  return !/^(microphone|pedal)-/.test(code) && !lesser.includes(code);
}

// With these problems, speech can be sent later. 'connection' is the server's word for a lost media path.
const linkProblems = ['offline', 'no-media-path', 'link-gap', 'no-token', 'no-answer', 'connection'];

/**
 * Whether a problem is only that the link is down.
 * @param {string} code
 */
export function isLinkProblem(code) {
  return linkProblems.includes(code);
}

/** A refused request. Its message is fit to show to the user. */
export class TalkburstError extends Error {
  /** @param {Problem} reason */
  constructor({code, text}) {
    super(text);
    this.name = 'TalkburstError';
    /** Stable, for programs. */
    this.code = code;
  }
}
