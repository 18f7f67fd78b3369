package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// oldestBrowser takes away what the oldest supported browsers lack. CSS is made unknown by misspelling it.
const oldestBrowser = `
for (const name of ['toSorted', 'toReversed', 'toSpliced', 'with']) delete Array.prototype[name];
for (const name of ['map', 'filter', 'find', 'some', 'every', 'flatMap', 'forEach', 'toArray']) delete Iterator.prototype[name];
delete Object.groupBy, delete Map.groupBy, delete Promise.withResolvers, delete AbortSignal.any, delete Array.fromAsync, delete URL.canParse, delete URL.parse;
const replaceSync = CSSStyleSheet.prototype.replaceSync;
CSSStyleSheet.prototype.replaceSync = function (css) {
	replaceSync.call(this, css.replace(/light-dark\(|color-mix\(|:has\(/g, (name) => name.replace('(', '-x(')).replace(/(\d)[dsl]vh/g, (unit) => unit[0] + 'xvh'));
};
window.ageStyles = async () => {
	for (const link of document.querySelectorAll('link[rel=stylesheet]')) {
		const sheet = new CSSStyleSheet();
		sheet.replaceSync(await (await fetch(link.href)).text());
		link.remove();
		document.adoptedStyleSheets.push(sheet);
	}
};`

func TestPagesAndComponentsNeedNothingThatTheOldestBrowsersLack(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz, Script: oldestBrowser}), s.Open("dispatch-1", rig.Options{Hz: deskHz, Script: oldestBrowser})
	desk.Click("Call group fleet")
	desk.Sees("unit-8")
	ann.Eval(`ageStyles()`)
	desk.Eval(`ageStyles()`)
	talk(t, ann, annHz, desk)
	ann.Resize(240, 320, "light")
	inSight(t, ann, "in an old browser", "talk")
	desk.Until(`getComputedStyle(document.querySelector('.select[aria-pressed=true]')).outlineStyle === 'solid'`)

	const background = `getComputedStyle(document.querySelector($1)).backgroundColor === $2`
	const white, dark = "rgb(255, 255, 255)", "rgb(25, 31, 37)"
	desk.Click("Settings")
	for _, c := range []struct{ system, chosen, want string }{{"light", "", white}, {"dark", "", dark}, {"dark", "light", white}, {"light", "dark", dark}} {
		desk.Resize(laptop.width, laptop.height, c.system)
		desk.Set("Colours", c.chosen)
		desk.Until(background, "dialog:modal", c.want)
	}
	ann.Eval(`import('/sdk/elements.js').then(() => document.body.append(document.createElement('talkburst-ptt')))`)
	ann.Until(background, "talkburst-ptt", white)
}

func TestABrowserThatIsTooOldIsToldSo(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	b := s.Open("unit-1", rig.Options{})
	b.Until(`!rig.text().includes('too old')`)
	b.Do("Page.addScriptToEvaluateOnNewDocument", rig.Params{"source": `CSS.supports = () => false`})
	for _, user := range []string{"unit-1", "dispatch-1"} {
		b.Go(s.Link(user))
		b.Sees("This browser is too old")
	}
}
