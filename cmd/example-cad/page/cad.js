const {talkburst = '', incident = ''} = document.body.dataset;
const incidentPath = `incidents/${encodeURIComponent(incident)}`;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Wraps a user's text, which may read from right to left, so that it cannot reorder its neighbours.
 * @param {string} text
 */
function isolated(text) {
  const element = document.createElement('bdi');
  element.textContent = text;
  return element;
}

/**
 * Calls the CAD's own back end. If that refuses, it shows why and returns null.
 * @param {string} method
 * @param {string} url
 * @param {FormData} [body]
 */
async function callBackEnd(method, url, body) {
  const response = await fetch(url, {method, body});
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) {
    byId('fault').textContent = answer.detail ?? response.statusText;
    return null;
  }
  byId('fault').textContent = '';
  return answer;
}

/** @param {string} audio A WAV file in base64. */
function playButton(audio) {
  const button = document.createElement('button');
  button.textContent = 'Play';
  button.onclick = () => {
    const player = /** @type {HTMLAudioElement} */ (byId('player'));
    player.src = `data:audio/wav;base64,${audio}`;
    return player.play();
  };
  return button;
}

/** Adds the items of the incident's timeline that the page does not show yet. */
async function showTimeline() {
  /** @type {{items: {time: string, name: string, text?: string, audio?: string}[]} | null} */
  const timeline = await callBackEnd('GET', `${incidentPath}/timeline`);
  if (!timeline) return;
  const list = byId('timeline');
  for (const {time, name, text, audio} of timeline.items.slice(list.children.length)) {
    const row = document.createElement('li');
    row.append(`${new Date(time).toLocaleTimeString()} `, isolated(name), ' ', isolated(text ?? 'talked'), ' ');
    if (audio) row.append(playButton(audio));
    list.append(row);
  }
}

// A burst is stored a moment after its talker lets go. A real CAD would follow the event recording.stored.
function showTimelineSoon() {
  setTimeout(showTimeline, 600);
}

/** Replaces the web components with Talkburst's iframe, which is the other way to embed it. */
function useFrame() {
  const {origin} = new URL(talkburst);
  const frame = document.createElement('iframe');
  frame.title = 'Radio';
  frame.allow = 'microphone; autoplay';
  frame.src = `${talkburst}/embed?view=dispatch&incident=${encodeURIComponent(incident)}`;
  window.addEventListener('message', async (event) => {
    if (event.source !== frame.contentWindow || event.origin !== origin) return;
    if (event.data.type === 'talkburst-token-needed') {
      const answer = await callBackEnd('POST', 'token');
      if (answer) frame.contentWindow?.postMessage({type: 'talkburst-token', token: answer.token}, origin);
    } else if (event.data.type === 'talkburst-state') {
      showTimelineSoon();
    }
  });
  byId('radio').replaceChildren(frame);
  byId('frame').hidden = true;
}

/** @param {SubmitEvent} event */
async function openIncident(event) {
  event.preventDefault();
  const form = /** @type {HTMLFormElement} */ (event.target);
  const opened = await callBackEnd('POST', 'incidents', new FormData(form));
  if (opened) location.search = `incident=${encodeURIComponent(opened.id)}`;
}

if (incident) {
  document.addEventListener('talkburst-state', showTimelineSoon);
  byId('frame').onclick = useFrame;
  byId('close').onclick = () => callBackEnd('DELETE', incidentPath);
} else {
  byId('new').onsubmit = openIncident;
}
