// What the app asks of the phone itself.

import {part, set} from '../sdk/dom.js';
import {isRidingOut} from '../static/status.js';
import {inEmergency} from './emergency.js';

/** @import {Position, Talkburst} from '../sdk/talkburst.js' */
/** @import {Lines} from '../static/lines.js' */
/** @import {Settings} from './settings.js' */

const positionMs = 10_000;
const qualityMs = 3000;

const qualityBadges = {
  good: ['Good link', ''],
  fair: ['Fair link', 'warn'],
  poor: ['Poor link', 'bad'],
  unknown: ['', ''],
};

/** @type {Record<string, number[]>} */
const vibrations = {
  permit: [40],
  deny: [300],
  queued: [40, 60, 40],
  kept: [100, 60, 100, 60, 200],
  delayed: [100, 100, 100],
  call: [200, 100, 200],
  text: [100],
  ended: [150],
  lost: [400, 150, 400],
  warning: [200, 100, 200, 100, 200],
};

/**
 * @param {Talkburst} radio
 * @param {Lines} lines
 * @param {Settings} settings
 * @param {(text: string) => void} tell
 */
export function usePhone(radio, lines, settings, tell) {
  let vibrating = false;
  settings.bind('vibrate', true, (on) => {
    vibrating = on;
  });
  radio.addEventListener('tone', (event) => {
    const pattern = vibrations[/** @type {CustomEvent<string>} */ (event).detail];
    if (vibrating && pattern && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(pattern);
  });
  settings.bind('awake', true, (on) => radio.keepAwake(on));
  sharePosition(radio, lines, settings, tell);
  setInterval(async () => {
    const quality = await radio.quality().catch(() => null); // the connection has just been replaced
    const [text, tone] = qualityBadges[quality?.grade ?? 'unknown'];
    set(part(document, 'quality'), {text, 'data-tone': tone});
  }, qualityMs);
  // In a gap, the latest measurement is from before it.
  radio.addEventListener('change', () => set(part(document, 'quality'), {hidden: radio.state !== 'ready' || isRidingOut(radio)}));
}

/**
 * Shares the position while the user has asked for that and is not anonymous, or has an emergency.
 * @param {Talkburst} radio
 * @param {Lines} lines
 * @param {Settings} settings
 * @param {(text: string) => void} tell
 */
function sharePosition(radio, lines, settings, tell) {
  let optedIn = false;
  let watch = 0;
  /** @type {Position | null} */
  let latest = null;
  /** @type {{position: Position | null, at: number}} */
  let sent = {position: null, at: -Infinity};

  const send = () => {
    if (radio.state !== 'ready') {
      sent = {position: null, at: -Infinity};
      return;
    }
    if (latest === sent.position) return;
    // A move can wait. The first position, and the end of sharing, go at once.
    const isMove = latest !== null && sent.position !== null;
    if (isMove && performance.now() - sent.at < positionMs) return;
    sent = {position: latest, at: performance.now()};
    radio.sharePosition(latest).catch(() => {}); // it is sent again once connected
  };
  /** @param {GeolocationPosition} position */
  const found = ({coords: {latitude, longitude, accuracy}}) => {
    latest = {latitude, longitude, accuracy};
    send();
  };
  /** @param {GeolocationPositionError} error */
  const failed = (error) => {
    if (error.code === error.PERMISSION_DENIED) tell('Your position cannot be shared: allow it in this site’s settings.');
  };
  settings.bind('position', false, (on) => {
    optedIn = on;
  });
  setInterval(send, positionMs / 2);
  lines.addEventListener('change', () => {
    const wanted = (optedIn && !radio.anonymous) || inEmergency(radio);
    if (wanted && !watch) {
      watch = navigator.geolocation.watchPosition(found, failed, {enableHighAccuracy: true, maximumAge: 30_000});
    } else if (!wanted && watch) {
      navigator.geolocation.clearWatch(watch);
      watch = 0;
      latest = null;
    }
    send();
  });
}
