/** @import {Contact, Participant, Position} from './types.js' */

/**
 * The part of a Talkburst that only asks the server to do something. Each
 * method rejects with a TalkburstError if it is refused.
 */
export class Commands extends EventTarget {
  /**
   * @param {{type: string} & Record<string, unknown>} message
   * @returns {Promise<any>}
   * @protected
   * @abstract
   */
  request(message) {
    return Promise.reject(new Error(`there is no connection to send ${message.type} on`));
  }

  /**
   * Adds users to a running session, or brings back ones who were expelled.
   * @param {string} session
   * @param {string[]} users
   */
  async invite(session, users) {
    await this.request({type: 'invite', session, users});
  }

  /**
   * Removes participants. Removing all releases the session.
   * @param {string} session
   * @param {{users?: string[], anonymous?: boolean, all?: boolean}} whom Users go by their ids in the roster.
   * @returns {Promise<Participant[]>} Those removed.
   */
  async expel(session, whom) {
    return (await this.request({...whom, type: 'expel', session})).removed;
  }

  /**
   * Hands the dispatcher's role, in all the group's sessions, to another dispatcher.
   * @param {string} session
   * @param {string} [to] By default, the first who answers.
   */
  async transfer(session, to) {
    await this.request({type: 'transfer', session, to});
  }

  /**
   * Lists the other members of one of the user's groups, or of them all.
   * @param {string} [group]
   * @returns {Promise<Contact[]>}
   */
  async contacts(group) {
    return (await this.request({type: 'contacts', group})).contacts;
  }

  /**
   * Joins calls under one floor. The user must be in each, and in charge of it.
   * @param {string[]} sessions
   */
  async patch(sessions) {
    await this.request({type: 'patch', sessions});
  }

  /** @param {string} session Any of the patch's. */
  async unpatch(session) {
    await this.request({type: 'unpatch', session});
  }

  /**
   * Sends a text message, always under the user's real name.
   * @param {string} to A group or a user.
   * @param {string} text
   */
  async sendText(to, text) {
    await this.request({type: 'text', to, text});
  }

  /**
   * @returns {Promise<string>} The server's key for Web Push, or '' while that is off.
   * @internal
   */
  async pushKey() {
    return (await this.request({type: 'push-key'})).key;
  }

  /**
   * @param {PushSubscriptionJSON} subscription
   * @param {boolean} named Whether the page's address names its user.
   * @internal
   */
  async subscribeToPush({endpoint, keys}, named) {
    await this.request({type: 'push-subscribe', endpoint, p256dh: keys?.p256dh, auth: keys?.auth, named});
  }

  /** @internal */
  async unsubscribeFromPush() {
    await this.request({type: 'push-unsubscribe'});
  }

  /** @param {Position | null} position For the dispatchers to see; null takes it back. */
  async sharePosition(position) {
    await this.request({type: 'position', position});
  }

  /**
   * Returns what any of this user's pages has saved under a key, or null.
   * @param {string} key
   * @returns {Promise<any>}
   */
  async load(key) {
    return (await this.request({type: 'load', key})).value;
  }

  /**
   * @param {string} key
   * @param {unknown} value Up to 32 KiB as JSON.
   */
  async save(key, value) {
    await this.request({type: 'save', key, value});
  }
}
