const {talkburst = '', incident = ''} = document.body.dataset;
const path = `incidents/${encodeURIComponent(incident)}`;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} text A user's, which may read from right to left. */
const isolated = (text) => Object.assign(document.createElement('bdi'), {textContent: text});

/**
 * Calls the CAD's own back end. It gives null, and shows why, if that fails.
 * @param {string} method
 * @param {string} url
 * @param {FormData} [body]
 */
async function ask(method, url, body) {
  const response = await fetch(url, {method, body});
  const answer = await response.json().catch(() => ({}));
  byId('fault').textContent = response.ok ? '' : answer.detail ?? response.statusText;
  return response.ok ? answer : null;
}

async function showTimeline() {
  /** @type {{items: {time: string, name: string, text?: string, audio?: string}[]} | null} */
  const timeline = await ask('GET', `${path}/timeline`);
  for (const {time, name, text, audio} of timeline?.items.slice(byId('timeline').children.length) ?? []) {
    const row = byId('timeline').appendChild(document.createElement('li'));
    row.append(`${new Date(time).toLocaleTimeString()} `, isolated(name), ' ', isolated(text ?? 'talked'), ' ');
    if (!audio) continue;
    const player = /** @type {HTMLAudioElement} */ (byId('player'));
    const play = () => Object.assign(player, {src: `data:audio/wav;base64,${audio}`}).play();
    row.append(Object.assign(document.createElement('button'), {textContent: 'Play', onclick: play}));
  }
}

// A burst is stored a moment after its key comes up. A real CAD would follow the event recording.stored.
function followTimeline() {
  setTimeout(showTimeline, 600);
}

function useFrame() {
  const {origin} = new URL(talkburst);
  const frame = Object.assign(document.createElement('iframe'), {
    title: 'Radio', allow: 'microphone; autoplay', src: `${talkburst}/embed?view=dispatch&incident=${encodeURIComponent(incident)}`,
  });
  window.addEventListener('message', async ({source, origin: sender, data}) => {
    if (source !== frame.contentWindow || sender !== origin) return;
    if (data.type === 'talkburst-token-needed') frame.contentWindow?.postMessage({type: 'talkburst-token', token: (await ask('POST', 'token')).token}, origin);
    if (data.type === 'talkburst-state') followTimeline();
  });
  byId('radio').replaceChildren(frame);
  byId('frame').hidden = true;
}

if (incident) {
  document.addEventListener('talkburst-state', followTimeline);
  byId('frame').onclick = useFrame;
  byId('close').onclick = () => ask('DELETE', path);
} else {
  byId('new').onsubmit = async (event) => {
    event.preventDefault();
    const opened = await ask('POST', 'incidents', new FormData(/** @type {HTMLFormElement} */ (event.target)));
    if (opened) location.search = `incident=${encodeURIComponent(opened.id)}`;
  };
}
