/** Text takes the page's own font and colour, and greys are mixed from that, so it suits a light or a dark page as it is. */
export const STYLE = `
:host { display: block; container-type: inline-size;
  --accent: var(--posterity-accent, #3b76d6);
  --faint: color-mix(in srgb, currentColor 72%, transparent);
  --rule: color-mix(in srgb, currentColor 30%, transparent); }
:host([hidden]), [hidden] { display: none !important; }
* { box-sizing: border-box; min-width: 0; }
.verdict { --tone: var(--rule); padding: .6em .9em; border-left: 4px solid var(--tone); border-radius: var(--posterity-radius, 6px);
  background: color-mix(in srgb, var(--tone) 13%, transparent); overflow-wrap: anywhere; }
.verdict b { margin-right: .5em; }
.pass { --tone: var(--posterity-pass, #22a05a); }
.warn { --tone: var(--posterity-warn, #e09b00); }
.fail, .error { --tone: var(--posterity-fail, #e0443a); }
.reasons { margin: 1em 0 0; padding-left: 1.2em; font-size: .9em; overflow-wrap: anywhere; }
.reasons:empty { display: none; }
.failed .bars, .failed .dots { --accent: #8b919a; }
.marginals, .pairs { display: grid; gap: 1.1em 1.5em; margin-top: 1.1em; grid-template-columns: repeat(auto-fit, minmax(min(100%, 11em), 1fr)); }
.pairs { grid-template-columns: repeat(auto-fill, minmax(min(100%, 13em), 1fr)); }
.pairs:has(> :only-child) { grid-template-columns: minmax(0, 26em); }
figure { margin: 0; }
.marginals figure { display: grid; align-content: space-between; }
figcaption { display: grid; grid-template-columns: 1fr auto; gap: 0 .5em; margin-bottom: .3em; font-variant-numeric: tabular-nums; }
.name, .value { font-weight: 600; overflow-wrap: anywhere; }
.unit, .range, .note, .upright, .across { color: var(--faint); font-size: .85em; font-weight: 400; }
.range { grid-column: 1 / -1; overflow-wrap: anywhere; }
.plot { display: block; width: 100%; height: var(--posterity-height, 5.5em); margin-bottom: 20px; overflow: visible; }
.pairs figure { display: grid; grid-template-columns: auto 1fr; gap: 0 38px; align-content: start; }
.pairs .plot { height: auto; aspect-ratio: 1; }
.upright { writing-mode: vertical-rl; rotate: 180deg; max-height: 11em; align-self: center; margin-bottom: 20px; }
.across { grid-column: 2; }
.upright, .across { text-align: center; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.ticks { font-size: 11px; fill: var(--faint); }
path { vector-effect: non-scaling-stroke; fill: none; }
.band { fill: var(--posterity-band, color-mix(in srgb, var(--accent) 13%, transparent)); }
.bars { fill: var(--accent); fill-opacity: .8; }
.median { stroke: currentColor; stroke-width: 1.5; }
.axis { stroke: var(--rule); stroke-width: 2; }
.dots { stroke: var(--accent); stroke-opacity: .38; stroke-width: 3; stroke-linecap: round; }
.shares { display: grid; grid-template-columns: auto 1fr auto; gap: .2em .6em; align-items: center; font-size: .9em; overflow-wrap: anywhere; }
progress { width: 100%; accent-color: var(--accent); }
@container (max-width: 28em) {
  .marginals, .pairs { grid-template-columns: repeat(auto-fill, minmax(min(100%, 9em), 1fr)); gap: 1em; }
  .pairs figure { column-gap: 30px; }
}
@media (forced-colors: active) { :host { --accent: Highlight; } .verdict { border: 1px solid; } }
`;
