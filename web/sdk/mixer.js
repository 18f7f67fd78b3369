import {isolate, title} from './wording.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Missed} from './types.js' */

/**
 * How a page plays what it hears.
 * @typedef {object} Sound
 * @property {string[]} devices Tones and replays play on the first deviceId, and alarms on them all. With none, they follow the calls.
 * @property {boolean} silenceWhileKeyed Other calls and replays are silent while the microphone is on, or a loudspeaker would send them out with it.
 * @property {boolean} levelSpeech Quiet talkers are made louder, and loud ones quieter.
 * @property {boolean} lowerLesserCalls Of two calls that are heard at once, the less important is turned down.
 */

// The factor by which a less important call is turned down.
const lowered = 0.2;

/** Decides how loud each call is, beside the others. */
export class Mixer {
  /** @type {Sound} */
  sound;

  #radio;
  #speaker;
  #missed;
  /**
   * The talkers who are being heard, in the order in which they began. Each burst has a talker object of its own.
   * @type {Set<Call['talker']>}
   */
  #heard = new Set();
  /** @type {WeakSet<object>} */
  #talkedOver = new WeakSet();

  /**
   * @param {Talkburst} radio
   * @param {Speaker} speaker
   * @param {boolean} dispatcher A console has its own volumes, and an ear for each side.
   * @param {(missed: Missed) => void} missed
   */
  constructor(radio, speaker, dispatcher, missed) {
    this.#radio = radio;
    this.#speaker = speaker;
    this.#missed = missed;
    this.sound = {devices: [], silenceWhileKeyed: true, levelSpeech: true, lowerLesserCalls: !dispatcher};
  }

  /** Call it after every change. */
  update() {
    const calls = [...this.#radio.calls.values()];
    const heard = calls.filter((call) => call.talker && call.output.volume > 0 && this.#speaker.sounding(call.slot));
    const talkers = heard.map((call) => call.talker);
    const stillHeard = [...this.#heard].filter((talker) => talkers.includes(talker));
    this.#heard = new Set([...stillHeard, ...talkers]);
    const sending = this.sound.silenceWhileKeyed ? calls.filter((call) => call.sending || call.keeping) : [];
    const {devices, levelSpeech} = this.sound;

    const playing = new Map(calls.map((call) => {
      let scale = 1;
      if (sending.some((other) => other !== call) && !this.#concernsEmergency(call)) {
        scale = 0;
        if (heard.includes(call)) this.#noteTalkedOver(call);
      } else if (this.sound.lowerLesserCalls && heard.some((other) => other !== call && this.#goesBefore(other, call))) {
        scale = lowered;
      }
      return [call.slot, {...call.output, volume: call.output.volume * scale, talker: talkerOf(call), levelSpeech}];
    }));
    const callDevices = calls.map((call) => call.output.device).filter(Boolean);
    this.#speaker.route(playing, devices.length > 0 ? devices : callDevices);
    const givesWay = this.#radio.inbox.playing !== 0 && heard.length > 0;
    this.#speaker.holdFiles(sending.length > 0 || givesWay);
  }

  /**
   * Whether its talker is in an emergency, or this user is.
   * @param {Call} call
   */
  #concernsEmergency(call) {
    const {emergencies, user} = this.#radio;
    return this.#talkerInEmergency(call) || emergencies.all.some((e) => e.user.id === user?.id);
  }

  /** @param {Call} call */
  #talkerInEmergency({talker}) {
    return this.#radio.emergencies.all.some((e) => talker?.address.startsWith(`sip:${e.user.id}@`));
  }

  /**
   * @param {Call} call One that is being heard.
   * @param {Call} other
   */
  #goesBefore(call, other) {
    const difference = this.#importance(call) - this.#importance(other);
    if (difference !== 0) return difference > 0;
    const selected = Boolean(call.output.selected);
    if (selected !== Boolean(other.output.selected)) return selected;
    const first = [...this.#heard].find((talker) => talker === call.talker || talker === other.talker);
    return first === call.talker;
  }

  /** @param {Call} call */
  #importance(call) {
    const {kind, group, incident, announcement} = call.session;
    if (this.#talkerInEmergency(call)) return 4;
    if (kind === 'dispatch') return 3;
    if (incident || announcement) return 2;
    if (!group) return 1;
    return 0;
  }

  /** @param {Call} call */
  #noteTalkedOver({talker, session}) {
    if (!talker || this.#talkedOver.has(talker)) return;
    this.#talkedOver.add(talker);
    const where = session.group ? title(this.#radio, session) : 'a private call';
    this.#missed({code: 'talked-over', text: `You talked over ${isolate(talker.name)} in ${where}, and did not hear it all.`, group: session.group ?? ''});
  }
}

/**
 * Names a call's talker, whose loudness is remembered by that name. An alias means nothing outside its session.
 * @param {Call} call
 */
function talkerOf({talker, session}) {
  if (!talker) return '';
  return talker.address.endsWith('@anonymous.invalid') ? `${session.id} ${talker.address}` : `${talker.name} ${talker.address}`;
}
