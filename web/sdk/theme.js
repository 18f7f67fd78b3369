// The components' look. A constructed sheet needs nothing of the host's CSP.

export const sheet = new CSSStyleSheet();
sheet.replaceSync(`
:host {
  display: grid; grid-template-columns: minmax(0, 1fr); align-content: start; gap: 0.5em; box-sizing: border-box; min-width: 14em; padding: 0.75em;
  --radius: var(--talkburst-radius, 6px); --line: var(--talkburst-border, var(--default-line)); --danger: var(--talkburst-danger, #bf2a22);
  border: 1px solid var(--line); border-radius: var(--radius); font: var(--talkburst-font, 15px/1.35 system-ui, sans-serif);
  background: var(--talkburst-background, var(--default-background)); color: var(--talkburst-text, var(--default-text));
  --default-line: #808b97; --default-background: Canvas; --default-text: CanvasText;
}
@supports (color: light-dark(#fff, #000)) {
  :host { --default-line: light-dark(#aab4be, #56626e); --default-background: light-dark(#fff, #191f25); --default-text: light-dark(#17202a, #e4e9ee); }
}
/* The words are English, even in a right-to-left page. A name keeps its own order of letters. */
:host > * { direction: ltr; }
[part="title"], [part="user"], [part="name"] { unicode-bidi: plaintext; text-align: left; }
:host([hidden]), [hidden] { display: none !important; }
p, ul { margin: 0; padding: 0; overflow-wrap: anywhere; }
p:empty, ul:empty { position: absolute; }
button { min-height: 2em; padding: 0 0.7em; border: 1px solid var(--line); border-radius: var(--radius); background: none; color: inherit; font: inherit; cursor: pointer; }
button:disabled { opacity: 0.55; cursor: default; }
li, div { display: flex; align-items: center; gap: 0.5em; }
li { min-height: 2.4em; }
[part="title"], [part="name"], div > button { flex: 1; min-width: 0; overflow-wrap: anywhere; }
[part="link"], [part="status"], [part="user"], [part="faults"] { font-size: 0.85em; }
[part="user"] { max-width: 40%; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
[part="faults"] { max-width: 40%; overflow-wrap: anywhere; padding: 0.1em 0.4em; border-radius: var(--radius); background: #fdf0d2; color: #7a4d00; font-weight: 650; }
[part="user"]:empty, [part="faults"]:empty { display: none; }
[part="talk"], [part="join"] { height: var(--talkburst-button-height, 3.6em); font-size: 1.15em; font-weight: 650; user-select: none; -webkit-user-select: none; }
[part="talk"]:not([data-state="none"]) { border: 0; background: var(--talkburst-accent, #12674a); color: var(--talkburst-on-accent, #fff); }
[part="talk"][part][data-state="listening"] { background: var(--talkburst-listening, #135ca8); }
[part="talk"][part][data-state="queued"] { background: var(--talkburst-queued, #7a4d00); }
[part="talk"][part][data-state="talking"] { background: var(--talkburst-talking, var(--danger)); }
[part="talk"][part][data-state="keeping"] { border: 3px dashed #241a00; background: var(--talkburst-keeping, #f2c060); color: #241a00; }
[part="talk"][data-will-keep] { border: 3px dashed #7a4d00; background: #fdf0d2; color: #241a00; }
[part="talk"][data-will-keep]::after { content: "No link: kept and sent later"; display: block; font-size: 0.7em; }
[part="talk"][aria-disabled="true"] { cursor: default; }
[part="speech"] { max-height: 12em; overflow-y: auto; }
[part="speech-item"] { flex-wrap: wrap; padding: 0.3em 0.6em; border-inline-start: 4px solid #b97900; }
[part="speech-text"] { flex: 1 1 12em; }
[part="floor"] { text-align: center; }
[part="notice"]:not(:empty) { padding: 0.3em 0.6em; border-inline-start: 4px solid var(--danger); }
[data-lost], [part="alarm"], [part="yes"] { padding-inline: 0.6em; border-radius: var(--radius); background: var(--danger); color: #fff; font-weight: 650; }
[part="alarm"] button { border-color: currentColor; }
[part="roster"] { max-height: var(--talkburst-roster-height, 20em); overflow-y: auto; }
[part="participant"] { border-top: 1px solid var(--line); }
dialog { max-width: min(26em, 80vw); border: 1px solid var(--line); border-radius: var(--radius); background: inherit; color: inherit; }
[part="actions"] { margin-top: 1em; }
[part="actions"] button { flex: auto; }
`);
