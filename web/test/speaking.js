// A page in a call, in a browser that can keep speech.

import {FakeBrowser, settle} from './fakes/browser.js';
import {FakeSpeech} from './fakes/speech.js';
import {fleet, Page} from './page.js';

export const recordedFleet = {...fleet, recorded: true};

export async function inCall(t, session = recordedFleet, speech = new FakeSpeech()) {
  const browser = new FakeBrowser(t);
  speech.install();
  const page = new Page(browser);
  t.after(() => page.radio.close());
  await settle();
  await page.connect({talkLimitMs: 8000});
  const call = await page.enter(session);
  return {page, call, speech};
}
