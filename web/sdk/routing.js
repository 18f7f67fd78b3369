// Gives each message from the server to the part of the client that deals with it.
// Link has already taken 'result', 'goodbye' and 'expiring', and Floor 'released'. A new type of message
// needs an entry in Message, in types.js, and a case here.

/** @import {Talkburst} from './client.js' */
/** @import {Message} from './types.js' */

/**
 * @typedef {object} Parts
 * @property {Talkburst} radio
 * @property {import('./advisories.js').Advisories} advisories
 * @property {import('./missed.js').Gaps} gaps
 * @property {import('./link.js').Link} link
 * @property {import('./peer.js').Peer} peer
 * @property {import('./readiness.js').Readiness} readiness
 * @property {import('./reporter.js').Reporter} reporter
 * @property {import('./sessions.js').Sessions} sessions
 * @property {import('./watch.js').Watch} watch
 * @property {(message: Extract<Message, {type: 'welcome'}>) => void} welcomed
 * @property {(missed: import('./types.js').Missed) => void} missed
 * @property {(type: string, detail: unknown) => void} emit Fires one of the client's events.
 * @property {() => void} changed
 */

/**
 * @param {Message} message
 * @param {Parts} parts
 */
export function route(message, parts) {
  const {radio, link, gaps} = parts;
  // These messages change none of the client's fields, so they fire no 'change'.
  switch (message.type) {
    case 'probe':
      // Probes are also the clock for periodic work, as a hidden tab's timers are slowed.
      parts.reporter.answerProbe();
      radio.emergencies.retry();
      radio.emergencies.update();
      break;
    case 'offer':
      answerOffer(message, parts);
      break;
    case 'text':
      link.send({type: 'received', message: message.message});
      if (gaps.announce(message)) parts.emit('text', message);
      break;
    case 'gap':
      gaps.note(Date.parse(message.from), Date.parse(message.to));
      break;
    case 'unheard':
      radio.inbox.arrived(message.entry);
      break;
    case 'not-rejoined':
      parts.missed({code: 'not-rejoined', text: message.error.text, group: message.group});
      break;
    case 'activity':
    case 'contacts-changed':
      parts.emit(message.type, null);
      break;
    default:
      updateState(message, parts);
      parts.changed();
  }
}

/**
 * @param {Message} message One of an unknown type is ignored.
 * @param {Parts} parts
 */
function updateState(message, parts) {
  const {radio, advisories, readiness, sessions} = parts;
  switch (message.type) {
    case 'welcome':
      parts.welcomed(message);
      sessions.keepOnly(message.sessions);
      if (radio.state !== 'ready') readiness.expectMediaPath();
      advisories.receive(message);
      break;
    case 'directory':
      updateDirectory(message, parts);
      break;
    case 'reachable':
      readiness.setReachable(message.reachable);
      break;
    case 'link':
      parts.peer.tune(message);
      parts.watch.weakForServer = message.weak;
      break;
    case 'sign-in-ending':
    case 'warning':
      advisories.receive(message);
      break;
    case 'emergencies':
      radio.emergencies.update(message.emergencies);
      break;
    case 'presence':
      for (const [user, presence] of Object.entries(message.changed)) {
        if (presence) radio.presence.set(user, presence);
        else radio.presence.delete(user);
      }
      break;
    case 'absences':
      radio.absences = new Map(message.absences.map((absence) => [absence.session.id, absence]));
      break;
    case 'invitation':
      sessions.invited(message);
      break;
    case 'withdrawn':
      sessions.withdrawn(message.session);
      break;
    case 'connect':
      sessions.connected(message);
      break;
    case 'disconnect':
      sessions.disconnected(message);
      break;
    case 'roster':
      sessions.updateRoster(message);
      break;
    case 'ended':
      radio.rosters.delete(message.session);
      break;
    case 'granted':
    case 'queued':
    case 'deny':
    case 'revoke':
    case 'taken':
    case 'idle':
      radio.calls.get(message.session)?.receive(message);
  }
}

/**
 * @param {Extract<Message, {type: 'offer'}>} offer
 * @param {Parts} parts
 */
async function answerOffer(offer, {link, peer}) {
  try {
    const sdp = await peer.answer(offer.peer, offer.sdp, offer.iceServers);
    link.send({type: 'answer', peer: offer.peer, sdp});
  } catch {
    // The server offers again. Meanwhile the user is told that there is no media path.
  }
}

/**
 * @param {Extract<Message, {type: 'directory'}>} message
 * @param {Parts} parts
 */
function updateDirectory({user, role, groups}, {radio, link}) {
  const sameUser = user.id === radio.user?.id;
  radio.user = user;
  radio.role = role;
  radio.groups = groups;
  radio.outbox.belongTo(user.id);
  if (sameUser) return;
  radio.inbox.dismiss();
  link.belongTo(user.id);
  radio.emergencies.changeUser();
}
